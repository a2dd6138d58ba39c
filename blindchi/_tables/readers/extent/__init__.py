"""How large and how deep a Parquet or Arrow file is, found from its metadata.

Polars ends the whole process if it runs out of stack or memory, and does not give these figures.
So they are read here, before it sees the file.
"""
