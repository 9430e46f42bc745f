"""What a law amounts to on the lattice: its stiffness, strength, toughness and time step."""
