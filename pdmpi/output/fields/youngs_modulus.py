"""Young's modulus."""

from .properties import property_field

FIELD = property_field("youngs_modulus")
