"""Stretches of signal, outside the core."""
