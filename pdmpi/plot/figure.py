"""Figures that need no display, and the folder that they go in."""

from pathlib import Path

from matplotlib.figure import Figure

from ..io import files

DPI = 150


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    """In inches. Not through pyplot, which would look for a display and keep the figure alive."""
    return Figure((width, height), DPI, layout="constrained")


def picture_path(folder: Path, name: str) -> Path:
    """The place for a picture of the results in a folder. It is listed, so that --overwrite removes it."""
    plots = folder / files.PLOTS
    plots.mkdir(exist_ok=True)
    listing = plots / files.PLOT_LIST
    names = listing.read_text(encoding="utf-8").splitlines() if listing.exists() else []
    files.write_text(listing, "".join(f"{known}\n" for known in sorted({*names, name})))
    return plots / name


def save(figure: Figure, folder: Path, name: str) -> Path:
    figure.savefig(path := picture_path(folder, name))
    return path
