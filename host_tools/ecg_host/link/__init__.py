"""Serial links: opening a port, working out what is on it, and keeping time through its faults."""
