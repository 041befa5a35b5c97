"""Linear programs written as MPS or LP text."""
