"""SNIRF, the Shared Near Infrared Spectroscopy Format."""
