"""What everything else stands on: the lattice, errors, checked tables, start-up and the ranks."""
