"""Ring-LWE, for the two operations on vectors and nothing else. See docs/lattices.md."""
