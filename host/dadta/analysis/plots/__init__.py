"""The figures in the reports."""
