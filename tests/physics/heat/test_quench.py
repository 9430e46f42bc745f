"""The quenched plate, against what experiments on alumina show."""

import numpy as np
import pytest
from scipy import ndimage

import pdmpi
from support.cases import example, finished


def depths(hot):
    """Of the cracks from the long edge, in their order along it, with the plate's end insulated."""
    case = example(
        "quenched-plate", f"parameters.hot={hot}", "heat.1=", "time.end=0.08", "domain.upper.0=0.01"
    )
    cracks, _ = ndimage.label(finished(pdmpi.Simulation(case)).field("damage") > 0.25)
    boxes = sorted(ndimage.find_objects(cracks), key=lambda box: box[1].start)
    return np.array([rows.stop - rows.start for rows, _ in boxes if rows.stop == len(cracks)])


@pytest.mark.slow
def test_cracks_come_long_and_short_and_closer_for_a_larger_drop():
    cooler, hotter = depths(300), depths(600)
    assert 3 <= len(cooler) < len(hotter)
    rises = np.diff(hotter) > 0
    assert np.mean(rises[1:] != rises[:-1]) > 0.6 and hotter.max() > 1.5 * hotter.min()
