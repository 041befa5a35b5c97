"""Exact weights of a tall matrix, in one pass over its rows for each digit."""
