"""One module for each format of file other than text."""
