"""The oracle contract, and one module per oracle."""
