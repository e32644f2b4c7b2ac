"""The classifiers, and the ways of choosing their features."""
