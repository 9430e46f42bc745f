"""Animations, with a frame for each snapshot."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.animation import FFMpegWriter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from pdmpi.core.errors import CaseError
from pdmpi.output.results import Snapshot

from .field import FieldPicture

MOVIES = ("gif", "mp4")
_SECONDS = 4  # an animation lasts about so long, within the frame rates that look smooth


def require_encoder(form: str) -> None:
    if form == "mp4" and not FFMpegWriter.isAvailable():
        raise CaseError(
            "--format: mp4 needs the program ffmpeg, which was not found. Install it, or use gif."
        )


def write_movie(picture: FieldPicture, snapshots: Sequence[Snapshot], path: Path) -> None:
    rate = min(max(len(snapshots) // _SECONDS, 5), 25)
    canvas = FigureCanvasAgg(picture.figure)
    canvas.draw()
    picture.figure.set_layout_engine("none")  # or the axes would shift with each frame's title
    if path.suffix == ".mp4":
        with FFMpegWriter(rate).saving(picture.figure, path.absolute(), picture.figure.dpi) as writer:
            for snapshot in snapshots:
                picture.show(snapshot)
                writer.grab_frame()
        return

    def frames() -> Iterator[Image.Image]:
        for snapshot in snapshots:
            picture.show(snapshot)
            canvas.draw()
            frame = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())  # type: ignore[arg-type]
            yield frame.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)

    rest = frames()
    next(rest).save(path, save_all=True, append_images=rest, duration=1000 // rate, loop=0)
