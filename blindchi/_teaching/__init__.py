"""Explaining a protocol from its spec alone. See docs/teaching.md."""
