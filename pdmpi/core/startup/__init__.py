"""What a rank does before it loads any heavy library: it starts MPI, and listens for signals."""
