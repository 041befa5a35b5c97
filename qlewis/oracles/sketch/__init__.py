"""The oracle that scores rows against a random embedding."""
