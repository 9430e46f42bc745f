"""One body in each of the forms that `domain.body` takes."""

import numpy as np
from PIL import Image


def prism(outline, bottom=-1.0, top=1.0):
    """The triangles of a convex outline (n, 2), extruded along z."""
    low, high = (np.column_stack([outline, np.full(len(outline), z)]) for z in (bottom, top))
    walls = [(low[i - 1], low[i], high[i]) for i in range(len(low))]
    walls += [(low[i - 1], high[i], high[i - 1]) for i in range(len(low))]
    lids = [(ring[0], ring[i - 1], ring[i]) for ring in (low, high) for i in range(2, len(low))]
    return np.array(walls + lids)


def stl_file(folder, *shells):
    facets = [bytes(12) + corners.astype("<f4").tobytes() + bytes(2) for corners in np.concatenate(shells)]
    path = folder / "body.stl"
    path.write_bytes(bytes(80) + len(facets).to_bytes(4, "little") + b"".join(facets))
    return {"file": str(path)}


def pixels(condition, count=400):
    """Truths (ny, nx) over the unit square, from a function of x and y."""
    return condition(*np.meshgrid(*[(np.arange(count) + 0.5) / count] * 2))


def image_file(folder, solid):
    Image.fromarray(np.where(solid[::-1], 0, 255).astype(np.uint8)).save(folder / "body.png")
    return {"file": str(folder / "body.png")}
