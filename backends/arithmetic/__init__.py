"""Mathematics that holds no keys."""

KERNEL_SETTING = "BLINDCHI_KERNEL"
"""The environment variable that forces a C kernel, or with "gmpy2" turns them all off."""
