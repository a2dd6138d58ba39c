"""One encryption scheme a file."""
