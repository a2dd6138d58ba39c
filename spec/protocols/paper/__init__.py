"""The paper's two protocols, and their repairs."""
