"""The functions of `import dadta`. Each checks its arguments, and calls what its command calls."""
