"""Who each subject is: its records, its ceilings and its log."""
