"""One module for each paper, and one for the default model."""
