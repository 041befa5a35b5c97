"""Repeated halving with Grover search: the oracle of Apers and Gribling."""
