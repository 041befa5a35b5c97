"""Delimited text and sheets: finding the table, and reading its cells."""
