"""A whole scoring between Carol and Felix, on any transport. See docs/formats.md."""
