"""Spreading one vector's work over an executor."""
