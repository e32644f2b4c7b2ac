"""Courses, which pick what a subject does next from its records."""
