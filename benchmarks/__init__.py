"""Measurements, and the tables and charts in docs/ that are written from them."""
