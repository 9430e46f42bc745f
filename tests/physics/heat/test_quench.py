"""The quenched plate, against what experiments on alumina show."""

import numpy as np
import pytest
from scipy import ndimage

import pdmpi
from support.cases import example, finished


def cracks_after(hot):
    """The places and depths of the cracks from the long edge, in order, with the plate's end insulated."""
    case = example(
        "quenched-plate", f"parameters.hot={hot}", "heat.1=", "time.end=0.08", "domain.upper.0=0.01"
    )
    cracks, _ = ndimage.label(finished(pdmpi.Simulation(case)).field("damage") > 0.25)
    boxes = sorted(ndimage.find_objects(cracks), key=lambda box: box[1].start)
    return (
        np.array(
            [
                (columns.start + columns.stop, 2 * (rows.stop - rows.start))
                for rows, columns in boxes
                if rows.stop == len(cracks)
            ]
        ).T
        / 2
    )


@pytest.mark.slow
def test_cracks_come_long_and_short_and_closer_for_a_larger_drop():
    """A long crack shields its neighbours. Random gaps would scatter as much as their mean, and the
    correlation of n random depths with their neighbours' would be 0 ± 1/√n. The pattern itself is chaotic.
    """
    (cooler, _), (places, depths) = cracks_after(300), cracks_after(600)
    assert 3 <= len(cooler) < len(places)
    long = np.flatnonzero(depths > depths.max() / 2)
    gaps = np.diff(places[long])
    assert len(long) > 3 and gaps.std() < gaps.mean() / 3
    assert np.corrcoef(depths[:-1], depths[1:])[0, 1] < -(len(depths) ** -0.5)
