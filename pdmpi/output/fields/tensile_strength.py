"""The peak stress in uniform tension."""

from ._properties import property_field

FIELD = property_field("tensile_strength")
