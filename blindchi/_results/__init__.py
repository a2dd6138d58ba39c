"""Scores, and their rendering."""
