"""χ² for many columns, levels and classes."""
