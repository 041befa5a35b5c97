"""Tall matrices in row blocks, their rank and their exact leverage scores."""
