"""Decoding text, however it was saved."""

import codecs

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
