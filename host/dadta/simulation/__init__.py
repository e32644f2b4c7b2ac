"""Stand-ins for every device and subject, so that the real firmware runs without hardware."""
