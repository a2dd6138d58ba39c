"""Demonstrations of what can be learned."""
