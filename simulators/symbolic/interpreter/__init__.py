"""An interpreter for the small part of Python that the prover follows. See docs/proofs.md.

It reads a function's source, and none of that code is run. Each construct, value and function that
it knows is listed, and it refuses all else. So a function that it follows to its end is pure, and
its result is exact.
"""
