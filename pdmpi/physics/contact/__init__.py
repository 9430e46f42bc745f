"""Contact: of the body with rigid tools, and with itself."""

from .contact import Contact
from .tool import RigidTool

__all__ = ["Contact", "RigidTool"]
