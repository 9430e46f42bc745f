"""G_c."""

from ._properties import property_field

FIELD = property_field("fracture_energy")
