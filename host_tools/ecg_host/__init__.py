"""The command line, file readers, serial links, pages and benchmarks."""
