"""The audit: one method a file."""
