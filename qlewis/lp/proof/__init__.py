"""The final check of every method. It trusts nothing but the user's own data."""
