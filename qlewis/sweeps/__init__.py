"""Hashed tasks, their matrices, the result store and the workers."""
