"""Executors for the engine's heavy steps."""
