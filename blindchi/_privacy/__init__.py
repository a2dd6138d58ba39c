"""Differential privacy: what noise costs, and the ledger that adds it up."""
