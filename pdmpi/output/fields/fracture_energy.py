"""G_c."""

from .properties import property_field

FIELD = property_field("fracture_energy")
