"""Precision studies, the simulator benchmark and their plots."""
