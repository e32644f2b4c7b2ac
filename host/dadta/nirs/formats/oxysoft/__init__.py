"""The exports of Artinis's OxySoft."""
