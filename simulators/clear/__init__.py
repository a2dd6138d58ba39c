"""A protocol run in the clear: both parties at once, with plaintexts in place of ciphertexts."""
