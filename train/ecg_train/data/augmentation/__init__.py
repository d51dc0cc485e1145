"""Alters real records, so that they cover more boards, rhythms and kinds of noise."""
