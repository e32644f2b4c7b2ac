"""The text exports of a Hitachi ETG."""
