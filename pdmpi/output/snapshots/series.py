"""An XDMF time series that grows in place, and is valid XML whenever its writer is killed."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from pdmpi.output.storage import files

_HEAD = (
    '<?xml version="1.0"?>\n'
    '<Xdmf Version="3.0"><Domain><Grid Name="pdmpi" GridType="Collection" CollectionType="Temporal">\n'
)
_TAIL = "</Grid></Domain></Xdmf>\n"
_OPEN, _CLOSE = b"<?_ ", b"?>"  # of a processing instruction, whose content a reader skips
_MOST_BLANKS = 8_000_000  # libxml2 refuses ten million


class Series:
    """Blanks before the closing tags take further grids. When they run out, the file is replaced whole."""

    def __init__(self, path: Path) -> None:
        self._path, self.grids = path, dict[int, str]()  # by step
        self._end = self._room = self._size = 0  # in bytes: where the grids end, the blanks, and the file

    def write(self, steps: Collection[int], roomy: bool = False) -> None:
        """The whole file, with the grids of these steps."""
        self.grids = {step: grid for step, grid in sorted(self.grids.items()) if step in steps}
        text, self._room = _HEAD + "".join(f"{grid}\n" for grid in self.grids.values()), 0
        self._end = len(text.encode())
        blanks = min(self._end, _MOST_BLANKS) * roomy
        files.write_text(self._path, text + " " * blanks + _TAIL)
        self._room, self._size = self._end + blanks, self._end + blanks + len(_TAIL)

    def add(self, step: int, grid: str) -> bool:
        """Whether it is in the file now; else that needs a `write`."""
        is_last = step > next(reversed(self.grids), -1)
        self.grids[step] = grid
        writes = insertion(self._end, f"{grid}\n".encode())
        if not is_last or (end := writes[0][0] + len(_CLOSE)) > self._room:
            return False
        with suppress(OSError), self._path.open("r+b", buffering=0) as file:
            if file.seek(0, 2) == self._size and all(
                file.seek(place) == place and file.write(data) == len(data) for place, data in writes
            ):
                self._end = end
                return True
        return False


def insertion(start: int, text: bytes) -> list[tuple[int, bytes]]:
    """The places and bytes that put a text among blanks, hidden until it is whole.

    A kill can part a write only between pages, and no mark spans two.
    """
    start += -start % len(_OPEN)
    end = start + len(_OPEN) + len(text) + len(text) % 2
    hidden = [(end, _CLOSE), (start, _OPEN), (start + len(_OPEN), text)]
    return [*hidden, (start, b" " * len(_OPEN)), (end, b" " * len(_CLOSE))]
