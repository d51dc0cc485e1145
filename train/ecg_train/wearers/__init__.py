"""Short recordings of thousands of people, which have a diagnosis each but no beat labels."""
