"""Cutting planes: solve on a few rows, find violated ones, repeat."""
