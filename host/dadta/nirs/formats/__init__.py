"""The readers of NIRS files, one for each format."""
