"""From a column of text to codes: a small whole number for each row, which is its level."""
