"""The oracle that estimates one amplitude for each row."""
