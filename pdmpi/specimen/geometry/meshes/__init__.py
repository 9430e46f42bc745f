"""Bodies that are bounded by triangles, or filled with elements."""
