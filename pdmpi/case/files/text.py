"""Finding the files that a case names, and decoding them however they were saved."""

import os
from pathlib import Path
from typing import Any

from pdmpi.core.schema.messages import show
from pdmpi.specimen.readers.text import decoded as decoded
from pdmpi.specimen.readers.text import encoding_of as encoding_of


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
