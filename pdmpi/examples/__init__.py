"""The packaged case files. The first line of each says what it is."""

from importlib.resources import files

from pdmpi.core.errors import CaseError


def names() -> list[str]:
    return sorted(
        file.name.removesuffix(".toml") for file in files(__name__).iterdir() if file.name.endswith(".toml")
    )


def text(name: str) -> str:
    name = name.lower().removesuffix(".toml").replace("_", "-")
    if name not in names():
        raise CaseError(f"There is no example {name!r}. The examples are {', '.join(names())}.")
    return (files(__name__) / f"{name}.toml").read_text(encoding="utf-8")
