"""Rows on demand, by scan or by Grover search, with every query counted."""
