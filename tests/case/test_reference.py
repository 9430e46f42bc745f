"""The generated pages are current, and the written one agrees with the code."""

import re
import runpy
from pathlib import Path

from pdmpi.case.files import reader
from pdmpi.core.schema import expression, functions
from pdmpi.core.schema.table import Table

ROOT = Path(__file__).resolve().parents[2]


def test_generated_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "scripts/generate_reference.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run scripts/generate_reference.py"


def test_every_key_is_described():
    own = [
        t
        for t in Table.kinds()
        if all(k.__module__.startswith(("pdmpi", "pydantic", "builtins")) for k in t.__mro__)
    ]
    fields = [(t.heading, key, field) for t in own for key, field in t.model_fields.items()]
    assert [(heading, key) for heading, key, field in fields if not field.description] == []


def test_functions_and_limits_are_stated():
    page = (ROOT / "docs/expressions.md").read_text(encoding="utf-8")
    assert {name for name in functions.FUNCTIONS if not name.startswith("arc")} <= set(
        re.findall(r"`(\w+)", page)
    )
    for limit in (
        f"| {reader.LARGEST // 10**6} MB",
        f"| {reader.DEEPEST} levels",
        f"| {expression.LONGEST:,} characters",
        f"| {expression.DEEPEST} levels",
        f"| {functions.MOST_TERMS} |",
    ):
        assert limit in page
