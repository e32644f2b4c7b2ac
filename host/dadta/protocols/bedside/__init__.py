"""The built-in tasks that read NIRS or ask a participant."""
