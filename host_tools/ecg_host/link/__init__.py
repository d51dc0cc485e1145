"""What live sources have in common: detecting the format, and reading through faults."""
