"""Circuits for other simulators: export, scoring and a benchmark."""
