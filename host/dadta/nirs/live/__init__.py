"""Streams from instruments, and what puts their samples on the session's clock."""
