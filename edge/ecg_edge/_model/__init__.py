"""Model files: what they hold, and whether they are whole."""
