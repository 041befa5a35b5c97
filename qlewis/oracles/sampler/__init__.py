"""The oracle that measures the row register of an amplified block-encoding."""
