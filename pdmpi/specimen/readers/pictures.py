"""Images in the formats that Pillow knows. Frames are the layers of a stack."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .files import reading
from .volume import Layer, Volume

_ORIENTATION = 274  # the tag


def read_picture(path: Path) -> Volume:
    from PIL import Image, ImageOps

    def layers() -> Iterator[Layer]:
        # Not by name: Pillow would map the file, and scramble a TIFF that is turned.
        with path.open("rb") as file, Image.open(file) as image:
            for frame in range(count):
                if frame:
                    image.seek(frame)
                image.load()
                yield _layer(ImageOps.exif_transpose(image)).turned(np.flipud)

    with reading(path, "an image"), Image.open(path) as image:
        # A camera's further frames are previews, and Photoshop's are the layers of one picture.
        count = 1 if image.format in ("MPO", "PSD") else getattr(image, "n_frames", 1)
        is_turned = image.getexif().get(_ORIENTATION, 1) != 1
        shape = next(layers()).values.shape if is_turned else image.size[::-1]
        deep = image.mode.startswith("I;16") or image.mode == "I" and image.format in ("PNG", "PPM")
        white = 2**16 - 1 if deep else None if image.mode in ("I", "F") else 255
    return Volume(path, (count, *shape), layers, is_picture=True, white=white)


def _layer(image: Any) -> Layer:
    if image.mode.startswith(("I", "F")) or image.mode == "L":  # conversion would clip the first two
        layer, key = Layer.of(np.asarray(image)), image.info.get("transparency")
        return layer if key is None else layer._replace(hidden=layer.values == key)
    pixels = np.asarray(image.convert("RGBA").convert("LA"))
    values = np.asarray(image) if image.mode == "P" else pixels[..., 0]
    return Layer(values, pixels[..., 0], pixels[..., 1] < 128)


def read_as_at_first(path: Path, invert: bool) -> np.ndarray:
    """Material as (ny, nx), as the first release saw it, faults and all: its runs must resume."""
    from PIL import Image, ImageOps

    with reading(path, "an image"), Image.open(path) as stored:
        image = ImageOps.exif_transpose(stored)
    if image.mode.startswith("I"):
        grey = np.asarray(image)
        dark, opaque = grey < 2**15, grey != image.info.get("transparency", -1)
    else:
        pixels = np.asarray(image.convert("RGBA").convert("LA"))
        dark, opaque = pixels[..., 0] < 128, pixels[..., 1] >= 128
    return ((dark != invert) & opaque)[::-1]
