"""Live links: opening a source, detecting its format and rate, and keeping sample times right through faults."""
