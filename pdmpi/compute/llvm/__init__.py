"""Turns traced formulas into machine code. No law or operator needs to read this."""
