"""Circuits written out with their known answers."""
