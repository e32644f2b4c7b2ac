"""The built-in tasks at the response panel."""
