"""Grover search: its circuit, its law, and finding marked rows with it."""
