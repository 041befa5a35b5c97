"""The interior-point method on a sample of the rows."""
