"""What all tables of a case share: they are frozen, and they report every mistake at once.

Pydantic alone stops short of a model's own checks as soon as one field fails. So a key that fails is
noted and left out of the table, and the outermost table then runs every rule that can do without it.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from .messages import MOST_LISTED, Mistake, Mistakes, Refusal, join, nearest, suggest, translate

Rule = TypeVar("Rule", bound=Callable[[Any], Mistakes])

_nested = ContextVar("nested", default=False)
known_parameters: ContextVar[Mapping[str, float] | None] = ContextVar("parameters", default=None)


class Early(Exception):
    """A table that is made on its own names parameters, and so must wait for its case."""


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
    expressions: ClassVar[Mapping[str, str]] = {}  # the keys that take any, each with its variables: "xyzt"
    _found: list[Mistake] = PrivateAttr(default_factory=list)
    _written: dict[str, Any] = PrivateAttr(default_factory=dict)  # the keys whose expressions became numbers
    _is_early: bool = PrivateAttr(default=False)

    def __init__(self, /, **keys: Any) -> None:
        known, misnamed = self._sort_keys(keys)
        token = _nested.set(True)
        try:
            super().__init__(**{name: _unpacked(value) for name, value in known.items()})
        except Early:
            if token.old_value is True:
                raise
            super().__init__(**dict.fromkeys(known, _Failed([])))
            vars(self).update(known)
            self._written, self._is_early = keys, True
            return
        finally:
            _nested.reset(token)
        self._written = {k: v for k, v in known.items() if _has_text(v) and _is_numeric(vars(self)[k])}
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
    def add_key(cls, name: str, kind: Any, field: Any, before: str | None = None) -> None:
        """Lets a physics module extend a table. Call `rebuild` once all are added."""
        fields = cls.model_fields
        later = list(fields)[list(fields).index(before) :] if before else []
        cls.__annotations__[name], fields[name] = kind, FieldInfo.from_annotated_attribute(kind, field)
        fields.update({key: fields.pop(key) for key in later})

    @classmethod
    def rebuild(cls) -> None:
        if cls.__pydantic_complete__:  # otherwise it is built when it is first used
            cls.model_rebuild(force=True)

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

    @property
    def is_early(self) -> bool:
        """Whether it is still unchecked, since it waits for the parameters of a case."""
        return self._is_early

    @property
    def is_whole(self) -> bool:
        """Whether no key has failed, here or in a table inside."""
        return all(len(vars(table)) == len(type(table).model_fields) for _, table in self.walk())

    def _validate(self) -> None:
        tables = list(self.walk(self.heading))
        whole = self.is_whole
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

    def given_keys(self) -> dict[str, Any]:
        """Those that the user set, with expressions as they were written."""
        return {key: value for key, value in self if key in self.model_fields_set} | self._written

    def walk(self, key: str = "") -> Iterator[tuple[str, "Table"]]:
        """This table and all tables inside it, each with its key."""
        yield key, self
        for name, value in vars(self).items():
            if isinstance(value, Table):
                yield from value.walk(join(key, name))
            elif isinstance(value, tuple | dict):
                for part, table in value.items() if isinstance(value, dict) else enumerate(value):
                    if not isinstance(table, Table):
                        break
                    yield from table.walk(join(key, name, part))

    def __eq__(self, other: object) -> bool:
        # Pydantic's own comparison fails on voxel arrays.
        return type(self) is type(other) and all(_same(v, vars(other)[k]) for k, v in vars(self).items())


def _unpacked(value: Any) -> Any:
    """Early tables become plain keys, to be read again."""
    if isinstance(value, list | tuple) and any(isinstance(entry, Table) for entry in value):
        return list(map(_unpacked, value))
    return value.given_keys() if isinstance(value, Table) and value.is_early else value


def _has_text(value: Any) -> bool:
    return any(map(_has_text, value)) if isinstance(value, list | tuple) else isinstance(value, str)


def _is_numeric(value: Any) -> bool:
    return all(map(_is_numeric, value)) if isinstance(value, tuple) else isinstance(value, int | float)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return type(a) is type(b) and np.array_equal(a, b)
    return bool(a == b)


def no_fixed_default(schema: dict[str, Any]) -> None:
    """For `json_schema_extra`: keeps editors from offering a default that depends on other keys."""
    schema.pop("default", None)
