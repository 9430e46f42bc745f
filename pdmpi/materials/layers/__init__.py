"""The stiffness of the bonds near an interface, and what a laminate of them amounts to."""
