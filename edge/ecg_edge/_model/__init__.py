"""Model files: their contents and their integrity checks."""
