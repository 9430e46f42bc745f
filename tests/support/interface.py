"""What a release promises to keep: python -m support.interface > tests/fixtures/interface-COMMIT.json"""

import inspect
import json
from importlib import import_module

import typer.main

import pdmpi
from pdmpi.tools.cli.app import app

PUBLIC_MODULES = ("pdmpi", "pdmpi.studies", "pdmpi.plot")


def parameters(function):
    """In order, with a star before those that must be named, and = after those that may be left out."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in found
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]


def names():
    """Each public name, and each public member of a class, with its parameters."""
    found = {}
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = [] if hasattr(thing, "model_fields") else parameters(thing)
            for kind in getattr(thing, "__mro__", ()):
                if kind.__module__.startswith("pdmpi"):
                    for member in (*vars(kind), *vars(kind).get("__annotations__", ())):
                        if not member.startswith(("_", "model_")):
                            found[f"{path}.{member}"] = parameters(getattr(thing, member, None))
    return found


def keys():
    """Each key of a case, with its default, the words that it takes, and whether it must be given."""
    schema = pdmpi.Case.model_json_schema()

    def choices(entry):
        inner = [*entry.get("anyOf", ()), *filter(None, [entry.get("items")])]
        return sorted({*entry.get("enum", ()), *(word for part in inner for word in choices(part))})

    return {
        f"{name}.{key}": [entry.get("default"), choices(entry), key in table.get("required", ())]
        for name, table in ({"Case": schema} | schema["$defs"]).items()
        for key, entry in table["properties"].items()
    }


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: [flag for p in command.params for flag in p.opts if flag.startswith("-")]
        for name, command in commands.items()
    }


if __name__ == "__main__":
    parts = {"names": names(), "keys": keys(), "flags": flags()}
    lines = (
        ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) for part in parts.values()
    )
    print(
        "{" + ",\n".join(f'"{name}": {{\n{text}\n}}' for name, text in zip(parts, lines, strict=True)) + "}"
    )
