"""Settling obligations: each ends proved, refuted with a witness, or only tested.

See docs/proofs.md.
"""
