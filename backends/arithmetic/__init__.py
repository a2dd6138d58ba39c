"""Mathematics that holds no keys."""
