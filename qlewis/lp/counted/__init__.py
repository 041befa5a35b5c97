"""A linear program whose rows are read only through counted access."""
