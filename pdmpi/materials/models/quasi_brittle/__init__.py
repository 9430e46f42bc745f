"""The quasi-brittle model and its softening curves."""

from .law import MODEL as MODEL
