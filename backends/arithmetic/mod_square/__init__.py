"""Batches of products mod n², on gmpy2 or on a C kernel."""
