"""Timing simulators on circuits whose output is known."""
