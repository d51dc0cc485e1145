"""The Holter-style report: one self-contained HTML page."""
