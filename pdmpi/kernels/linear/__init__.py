"""The linear bulk: packs whose bonds are all exactly linear are summed without visiting any bond."""

from .bulk import LinearBulk

__all__ = ["LinearBulk"]
