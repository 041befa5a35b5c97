"""Precision studies and their plots."""
