"""Draws the labelled image of the example two-phase: stones, label 2, in mortar, label 1.

python scripts/microstructure.py pdmpi/examples/two-phase.png
"""

import sys

import numpy as np
from PIL import Image

ROWS, COLUMNS = 360, 600  # pixels of 0.1 mm
GAP = 16  # pixels of mortar between stones, which bonds must not span
NOTCH = 90  # pixels from the left, at half height

random = np.random.RandomState(3)
y, x = np.indices((ROWS, COLUMNS)) + 0.5
labels, taken = np.ones((ROWS, COLUMNS), np.uint8), (x < NOTCH + GAP) & (abs(y - ROWS / 2) < GAP)
for radius in np.geomspace(46, 16, 1500):
    cx, cy, angle, squash = random.uniform([0, 0, 0, 1], [COLUMNS, ROWS, np.pi, 1.25])
    along, across = (
        np.cos(angle - turn) * (x - cx) + np.sin(angle - turn) * (y - cy) for turn in (0, np.pi / 2)
    )
    if not taken[np.hypot(along / (radius * squash + GAP), across / (radius / squash + GAP)) < 1].any():
        stone = np.hypot(along / squash, across * squash) < radius
        labels[stone], taken[stone] = 2, True
image = Image.fromarray(labels)
image.putpalette([255, 255, 255, 120, 120, 120, 60, 50, 40])  # so that a viewer shows the labels
image.save(sys.argv[1], optimize=True)
