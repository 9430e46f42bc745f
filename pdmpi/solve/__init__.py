"""Step control, the time schemes, and their solver."""
