"""Scoring counts against a circuit's known answer."""
