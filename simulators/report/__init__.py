"""What an audit found, and its proof in words."""
