"""The reasons why a party learns nothing from a field. Each module is one. See docs/proofs.md.

A reason tells the simulator how to make the field up, and tells the prover what must be true for
that to be right. Choosing a wrong reason can only leave an obligation unproved.
"""
