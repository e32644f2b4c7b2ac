"""Cross-validation, and the rankings and comparisons that are built on it."""
