"""χ² compared with thresholds, and never shown."""
