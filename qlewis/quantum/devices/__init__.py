"""Circuits compiled for a device or a noise model, and sent to a sampler in jobs."""
