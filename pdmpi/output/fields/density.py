"""The mass per volume."""

from ._properties import property_field

FIELD = property_field("density")
