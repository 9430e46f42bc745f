"""The mass per volume."""

from .properties import property_field

FIELD = property_field("density")
