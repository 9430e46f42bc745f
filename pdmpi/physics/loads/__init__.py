"""Exact solutions, and the body force that manufactures one."""
