"""Runs files through a Monitor."""
