"""Reading a picture as a body."""

from pathlib import Path

import numpy as np

from pdmpi.errors import CaseError
from pdmpi.geometry.protocols import Mask


def read_image(path: Path, invert: bool) -> Mask:
    """Material as (ny, nx), bottom row first: opaque pixels that are dark, or light if `invert`."""
    from PIL import Image, ImageOps

    try:
        with Image.open(path) as stored:
            image = ImageOps.exif_transpose(stored)
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise CaseError(
            f"domain.body: {path} cannot be read as an image ({error}). Give a PNG, an .stl or an .npy file."
        ) from error
    if image.mode.startswith("I"):  # 16-bit grey, which Pillow's conversion would clip instead of scaling
        grey = np.asarray(image)
        dark, opaque = grey < 2**15, grey != image.info.get("transparency", -1)
    else:
        pixels = np.asarray(image.convert("RGBA").convert("LA"))
        dark, opaque = pixels[..., 0] < 128, pixels[..., 1] >= 128
    return ((dark != invert) & opaque)[::-1]
