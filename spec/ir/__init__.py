"""The graph behind a protocol, for the engine and the tools to read. See docs/architecture.md."""
