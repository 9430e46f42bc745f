"""The files that a body comes in: scans become a `Volume`, and meshes `Elements`. Libraries load late."""
