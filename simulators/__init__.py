"""The layer for tools that study a protocol's views. It exports nothing yet."""

__all__: list[str] = []
