"""Carries any protocol between Carol and Felix, on any transport. See docs/formats.md."""
