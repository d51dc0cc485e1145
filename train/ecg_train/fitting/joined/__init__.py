"""Fits the two networks of `default`: one on the stream, and one for each beat that reads its outputs."""
