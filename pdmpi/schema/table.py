"""What all tables of a case share: they are frozen, and they report every mistake at once.

Pydantic alone stops short of a model's own checks as soon as one field fails. So a key that fails is
noted and left out of the table, and the outermost table then runs every rule that can do without it.
"""

import re
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError, ValidationInfo, field_validator

from .messages import MOST_LISTED, Mistake, Mistakes, Refusal, join, nearest, suggest, translate

Rule = TypeVar("Rule", bound=Callable[[Any], Mistakes])

_nested = ContextVar("nested", default=False)


def rule(method: Rule) -> Rule:
    """Mark a check between keys. It yields (key within the table, cause and mend) for each mistake."""
    vars(method)["is_rule"] = True
    return method


@dataclass
class _Failed:
    mistakes: list[Mistake]


class Table(BaseModel):
    """One table of a case. A key given as None counts as left out. Bad values raise CaseError."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    heading: ClassVar[str] = ""  # the table's name in a case file
    _found: list[Mistake] = PrivateAttr(default_factory=list)

    def __init__(self, /, **keys: Any) -> None:
        known, misnamed = self._sort_keys(keys)
        token = _nested.set(True)
        try:
            super().__init__(**known)
        finally:
            _nested.reset(token)
        self._found += misnamed
        for name, value in list(vars(self).items()):
            if isinstance(value, _Failed):
                self._found += vars(self).pop(name).mistakes
        if not _nested.get():
            self._validate()

    @classmethod
    def kinds(cls) -> list[type["Table"]]:
        """All the classes of table that derive from this one."""
        return [kind for child in cls.__subclasses__() for kind in (child, *child.kinds())]

    @classmethod
    def _sort_keys(cls, keys: dict[str, Any]) -> tuple[dict[str, Any], list[Mistake]]:
        fields = cls.model_fields
        known = {name: value for name, value in keys.items() if name in fields and value is not None}
        unknown = [name for name in keys if name not in fields][:MOST_LISTED]  # a mend takes time to find
        misnamed = [(name[:80], f"unknown key; {cls._mend(name)}") for name in unknown]
        for name in unknown:
            if meant := nearest(name, fields):  # a misspelt key is one mistake, not also a missing one
                known.setdefault(meant, _Failed([]))
        for name, field in fields.items():
            if field.is_required():
                known.setdefault(name, _Failed([(name, f"is missing; add it. {field.description}")]))
        return known, misnamed

    @classmethod
    def _mend(cls, unknown: str) -> str:
        homes = dict.fromkeys(table.heading for table in Table.kinds() if unknown in table.model_fields)
        if not homes or nearest(unknown, cls.model_fields):
            return suggest(unknown, cls.model_fields)
        return "move it " + " or ".join(f"to the {h} table" if h else "above the first table" for h in homes)

    @field_validator("*", mode="wrap")
    @classmethod
    def _keep_going(cls, value: Any, read: Callable[[Any], Any], info: ValidationInfo) -> Any:
        try:
            return value if isinstance(value, _Failed) else read(value)
        except ValidationError as failure:
            return _Failed(list(translate(failure, info.field_name or "")))

    def _validate(self) -> None:
        tables = list(self.walk(self.heading))
        whole = all(len(vars(table)) == len(type(table).model_fields) for _, table in tables)
        mistakes = [(join(key, at), text) for key, table in tables for at, text in table._mistakes(whole)]
        place = {name: index for index, name in enumerate(type(self).model_fields)}
        mistakes.sort(key=lambda mistake: place.get(re.split(r"[.\[]", mistake[0])[0], -1))  # table by table
        if mistakes or not whole:
            raise Refusal(mistakes)
        for _, table in tables:
            vars(table).update(table._derived())

    def _mistakes(self, whole: bool) -> Mistakes:
        yield from self._found
        for method in (member for cls in type(self).__mro__ for member in vars(cls).values()):
            if callable(method) and getattr(method, "is_rule", False):
                try:
                    yield from method(self)
                except AttributeError:  # the rule needs a key that failed, and that is reported already
                    if whole:
                        raise

    def _derived(self) -> dict[str, Any]:
        """Values that follow from other keys, filled in once the table is valid."""
        return {}

    def unused_keys(self) -> set[str]:
        """Keys that have no meaning beside the table's other values, and are not saved."""
        return set()

    def walk(self, key: str = "") -> Iterator[tuple[str, "Table"]]:
        """This table and all tables inside it, each with its key."""
        yield key, self
        for name, value in vars(self).items():
            if isinstance(value, Table):
                yield from value.walk(join(key, name))
            elif isinstance(value, tuple) and value and isinstance(value[0], Table):
                for index, table in enumerate(value):
                    yield from table.walk(join(key, name, index))

    def __eq__(self, other: object) -> bool:
        # Pydantic's own comparison fails on voxel arrays.
        return type(self) is type(other) and all(_same(v, vars(other)[k]) for k, v in vars(self).items())


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return type(a) is type(b) and np.array_equal(a, b)
    return bool(a == b)


def no_fixed_default(schema: dict[str, Any]) -> None:
    """For `json_schema_extra`: keeps editors from offering a default that depends on other keys."""
    schema.pop("default", None)
