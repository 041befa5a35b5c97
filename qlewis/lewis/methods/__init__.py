"""The iterations for finite p."""
