"""Finding the files that a case names, and decoding them however they were saved."""

import codecs
import os
from pathlib import Path
from typing import Any

from ..schema.messages import show

_MARKS = {  # UTF-32's mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    if raw.count(0) > len(raw) / 4:  # UTF-16 without its mark: every other byte of ASCII is zero
        return "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    return "utf-8"


def decoded(raw: bytes) -> str | None:
    """None if it is not text. What is not Unicode is taken to be from Windows."""
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    return None if "\0" in text else text.lstrip("\N{BYTE ORDER MARK}")


def path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise ValueError(f"must be a path, not {show(value)}")
    given = os.path.expanduser(os.fspath(value).strip())
    from_windows = given.replace("\\", "/")
    return Path(
        from_windows if os.path.exists(from_windows) and not os.path.exists(given) else given
    ).resolve()


def existing_file(value: Any) -> Path:
    if not os.path.isfile(found := path(value)):
        raise ValueError(f"there is no file {str(found)!r}; paths are relative to the case file")
    return found
