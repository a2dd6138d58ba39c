"""Numbers that stand for all their values, and deciding what is true of them.

This package knows nothing of protocols. See docs/proofs.md.
"""
