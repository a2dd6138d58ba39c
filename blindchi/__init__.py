"""Which of Felix's columns predict Carol's labels, with neither seeing the other's rows."""

__all__ = ["__version__"]
__version__ = "0.1.0"
