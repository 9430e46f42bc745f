"""The cohesive model and its potentials."""

from .law import MODEL as MODEL
