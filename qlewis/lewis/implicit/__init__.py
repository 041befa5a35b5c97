"""Lewis weights as a formula in the row, from fewer queries than there are rows."""
