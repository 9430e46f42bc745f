"""Contact between pieces of material."""

from pydantic import Field

from pdmpi.core.schema.table import Table
from pdmpi.core.schema.values import NonNegative


class Contact(Table):
    """With this table, even an empty one, any two pieces that no bond joins push on each other."""

    heading = "contact"

    friction: NonNegative = Field(default=0.0, description="Coulomb's coefficient.")
