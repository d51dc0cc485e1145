"""Scores labels and events against the experts'."""
