"""Sockets and sealed files."""
