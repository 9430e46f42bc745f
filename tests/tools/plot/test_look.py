"""pdmpi look, by the colours at places whose content the case states."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from PIL import Image

from pdmpi import CaseError
from pdmpi.specimen.body import Plan
from pdmpi.tools.plot import specimen
from support.cases import box, example, saved
from support.launch import cli


def colours(figure, panel, *points):
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    return [to_hex(pixels[int(y), int(x)] / 255) for x, y in figure.axes[panel].transData.transform(points)]


def test_each_thing_is_drawn_where_it_is():
    case = box(
        domain__body="hypot(x - 0.7, y - 0.3) > 0.12",
        zone=[{"name": r"$\stone$", "region": "0.3 < x < 0.4"}],
        crack=[{"points": [[0.15, 0.3], [0.5, 0.3]]}],
        constraint=[{"region": "x < 0.1", "displacement": [0, 0]}],
        load=[{"side": "xmax", "region": "y > 0.3", "traction": ["t", 0]}],
        tool=[{"shape": "sphere", "centre": [0.5, 0.75], "radius": 0.1}],
    )
    expected = {
        (0.2, 0.1): specimen.BODY,
        (0.7, 0.3): "#ffffff",
        (0.35, 0.1): specimen.ZONES[0],
        (0.22, 0.3): specimen.CRACK,
        (0.05, 0.5): specimen.GRIPS[0],
        (1, 0.45): specimen.LOADS[0],
        (1.01, 0.15): "#ffffff",
        (0.5, 0.7): specimen.SOLID,
    }
    assert colours(specimen.draw_specimen(Plan(case, 1)), 0, *expected) == list(expected.values())


@pytest.mark.slow
def test_sections_show_a_pore_and_own_up_to_what_they_miss():
    pore = "hypot(hypot(x - 0.5, y - 0.3), z - 0.3) > 0.15"
    plan = Plan(box((20, 12, 12), domain__body=pore, zone=[{"region": "z < 0.1"}]), 1)
    figure = specimen.draw_specimen(plan)
    assert [colours(figure, *own)[0] for own in enumerate([(0.5, 0.3), (0.5, 0.3), (0.3, 0.3)])] == [
        "#ffffff"
    ] * 3
    assert colours(figure, 2, (0.3, 0.05)) == [specimen.ZONES[0]]
    figure = specimen.draw_specimen(plan, ["z=0.55"])
    assert colours(figure, 0, (0.5, 0.3)) == [specimen.BODY]
    assert "zone[0] (not in these sections)" in [text.get_text() for text in figure.legends[0].texts]
    for where, cause in (("z=2", "misses the box"), ("w=0", "no plane")):
        with pytest.raises(CaseError, match=cause):
            specimen.draw_specimen(plan, [where])


@pytest.mark.slow
def test_the_command_draws_the_labelled_example(tmp_path):
    told = cli("look", saved(example("two-phase"), tmp_path), "-o", tmp_path / "a.png", ranks=2, seconds=100)
    assert told.stdout.count("600 x 360 voxels, 100% solid") == 1
    counts = {to_hex(np.divide(c, 255)): n for n, c in Image.open(tmp_path / "a.png").getcolors(2**20)}
    stones = (np.asarray(Image.open(example("two-phase").domain.body.file)) == 2).mean()
    drawn = counts[specimen.ZONES[0]] / (counts[specimen.ZONES[0]] + counts[specimen.BODY])
    assert drawn == pytest.approx(stones, abs=0.02)
