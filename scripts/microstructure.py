"""The labelled image of the example two-phase, and the picture of its crack.

python scripts/microstructure.py labels pdmpi/examples/two-phase.png
python scripts/microstructure.py picture RESULTS docs/images/two-phase.png
"""

import sys

import numpy as np
from PIL import Image

import pdmpi
from pdmpi.specimen.body import Plan
from pdmpi.tools.plot.specimen import draw_specimen

ROWS, COLUMNS = 360, 600  # pixels of 0.1 mm
GAP = 16  # pixels of mortar between stones, which bonds must not span
NOTCH = 90  # pixels from the left, at half height


def labels(path):
    """Stones, label 2, in mortar, label 1: ellipses at random, the largest first."""
    random = np.random.RandomState(3)
    y, x = np.indices((ROWS, COLUMNS)) + 0.5
    values, taken = np.ones((ROWS, COLUMNS), np.uint8), (x < NOTCH + GAP) & (abs(y - ROWS / 2) < GAP)
    for radius in np.geomspace(46, 16, 1500):
        cx, cy, angle, squash = random.uniform([0, 0, 0, 1], [COLUMNS, ROWS, np.pi, 1.25])
        along, across = (np.cos(a) * (x - cx) + np.sin(a) * (y - cy) for a in (angle, angle - np.pi / 2))
        if not taken[np.hypot(along / (radius * squash + GAP), across / (radius / squash + GAP)) < 1].any():
            stone = np.hypot(along / squash, across * squash) < radius
            values[stone], taken[stone] = 2, True
    image = Image.fromarray(values)
    image.putpalette([255, 255, 255, 120, 120, 120, 60, 50, 40])  # so that a viewer shows the labels
    image.save(path, optimize=True)


def picture(folder, path):
    """The last damage, over what pdmpi look draws."""
    results = pdmpi.Results(folder)
    figure, damage, domain = draw_specimen(Plan(results.case, 1)), results[-1]["damage"], results.case.domain
    colours = np.stack(np.broadcast_arrays(0.6, 0.0, 0.05, (damage / 0.3).clip(0, 1)), axis=-1)
    extent = np.transpose([domain.lower, domain.upper]).ravel()
    figure.axes[0].imshow(colours, origin="lower", extent=extent, zorder=1.5)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    {"labels": labels, "picture": picture}[sys.argv[1]](*sys.argv[2:])
