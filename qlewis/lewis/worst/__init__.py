"""The oracle errors that do most harm, to first order. docs/worst-case.md has the proofs."""
