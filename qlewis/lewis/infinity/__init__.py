"""Lewis weights at p = ∞."""
