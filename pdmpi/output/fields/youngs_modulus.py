"""Young's modulus."""

from ._properties import property_field

FIELD = property_field("youngs_modulus")
