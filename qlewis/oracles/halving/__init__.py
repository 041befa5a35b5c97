"""The oracle that scores rows against a sample found by repeated halving."""
