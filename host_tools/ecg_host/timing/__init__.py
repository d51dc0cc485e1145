"""The one owner of time: turns stamps, counters, packets and arrival times into a rate, gaps and a start."""
