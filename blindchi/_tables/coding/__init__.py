"""From text to codes."""
