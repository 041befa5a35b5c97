"""Circuits, their costs, and running them."""
