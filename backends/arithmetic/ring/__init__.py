"""Arithmetic in Z[X]/(X^N + 1), for N a power of 2. A polynomial is an array's last axis."""
