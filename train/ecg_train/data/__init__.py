"""The databases, their records, and the examples that are made of them."""
