"""The loops that are written as machine code."""
