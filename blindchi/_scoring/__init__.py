"""All that knows of χ² between two parties."""
