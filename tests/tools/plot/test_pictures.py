"""What the pictures show, read back from their figures. The fields are set by hand."""

import h5py
import numpy as np
import pytest
from PIL import Image

import pdmpi
from pdmpi.plot import draw
from support.busy import BUSY
from support.cases import box, nodes
from support.launch import cli, cli_here

DRIFT = {"material__youngs_modulus": 1e-30, "time__step": 0.25, "output__snapshots": 4}


@pytest.fixture(scope="module")
def specimen(tmp_path_factory):
    fields = ["displacement", "damage", "stress"]
    case = BUSY["specimen"].replace(
        {"output.fields": fields, "title": r"$\oops & <b>", "output.snapshots": 6}
    )
    return pdmpi.run(case, tmp_path_factory.mktemp("specimen"))


@pytest.mark.slow
def test_the_command_draws_every_picture_that_the_run_has(specimen):
    written = cli("plot", ".", cwd=specimen.folder, env={"DISPLAY": ""}).stdout.split()
    assert written == [f"plots/{name}.png" for name in ("damage", "energy", "load", "probes", "crack")]
    assert all(np.ptp(np.asarray(Image.open(specimen.folder / path))) > 100 for path in written)
    cli_here("plot", specimen.folder, "stress.mises", "--animate", "--deform", "auto")
    assert Image.open(specimen.folder / "plots/stress-mises-deformed.gif").n_frames == len(specimen)


@pytest.mark.parametrize("name", ["stress.xy", "energy", "load", "probes", "crack"])
def test_axes_carry_labels(name, specimen):
    panels = draw(specimen, name).axes
    assert all(axes.get_ylabel() for axes in panels) and any(axes.get_xlabel() for axes in panels)


def test_voids_stay_empty(specimen):
    shown = draw(specimen, "damage").axes[0].collections[0].get_array().reshape(24, 30)
    assert np.array_equal(np.ma.getmaskarray(shown), specimen[0]["material"] == 0)


def test_a_slice_at_a_time_reads_only_its_plane(tmp_path, monkeypatch):
    case = box((8, 6, 5), initial__velocity=["x + 10 * y + 100 * z", 0, 0], **DRIFT)
    results, sizes, read = pdmpi.run(case, tmp_path), [], h5py.Dataset.__getitem__

    def noting(dataset, part):
        sizes.append((values := read(dataset, part)).size)
        return values

    monkeypatch.setattr(h5py.Dataset, "__getitem__", noting)
    axes = draw(results, "displacement.x", time=0.5, slice="y=0.12").axes[0]
    assert axes.collections[0].get_array().reshape(5, 8).data == pytest.approx(
        nodes(case)[:, 2] @ [1, 10, 100] / 2
    )
    assert (axes.get_xlabel(), axes.get_ylabel(), max(sizes)) == ("x", "z", 8 * 5 * 3)


def test_the_deformed_shape_has_moved(tmp_path):
    results = pdmpi.run(box(initial__velocity=[0.1, -0.2], **DRIFT), tmp_path)
    corners = draw(results, "damage", deform=3).axes[0].collections[0].get_coordinates()
    assert corners.mean(axis=(0, 1)).tolist() == pytest.approx([0.5 + 0.3, 0.3 - 0.6])


def test_the_tip_of_a_crack_that_is_made_to_run_at_a_set_speed(tmp_path):
    opening = [{"displacement": [0, "sign(y - 0.5) * clip(0.5 + 2 * t - x, 0, 0.001)"]}]
    case = box((80, 20), crack=[{"points": [[0, 0.5], [0.5, 0.5]]}], constraint=opening, output__snapshots=4)
    (tip,) = pdmpi.run(case, tmp_path).crack_tips()
    assert tip.position[1:] == pytest.approx(np.array([[1, 1.5, 2, 2.5], [0.5] * 4]).T, abs=0.15)
    assert tip.speed[2:] == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("damge", {}, "Did you mean damage"),
        ("velocity", {}, "did not record velocity"),
        ("stress.q", {}, "no component"),
        ("damage", {"time": 7}, "outside the run"),
        ("damage", {"slice": "z=1"}, "2D run"),
    ],
)
def test_mistakes_are_named(name, options, cause, specimen):
    with pytest.raises(pdmpi.CaseError, match=cause):
        draw(specimen, name, **options)


@pytest.mark.slow
def test_a_field_that_was_first_recorded_after_a_resume_can_be_animated(tmp_path):
    case = box(output__snapshots=2, initial__velocity=["1e-4 * x", 0])
    pdmpi.run(case, tmp_path)
    pdmpi.run(
        case.replace({"time.end": 2, "output.fields": ["stress"], "output.snapshots": 4}),
        tmp_path,
        resume=True,
    )
    cli_here("plot", tmp_path, "stress", "--animate")
    with Image.open(next(tmp_path.glob("plots/*.gif"))) as movie:
        assert movie.n_frames == 2


def test_a_static_crack_has_no_speed(tmp_path):
    grip = {"displacement": [0, "0.01 * (y > 0.3) * (x < 0.3 + 0.4 * t)"]}
    case = box(
        crack=[{"points": [[0, 0.3], [0.3, 0.3]]}], constraint=[grip], time__scheme="static", time__step=0.25
    )
    labels = [axes.get_ylabel() for axes in draw(pdmpi.run(case, tmp_path), "crack").axes]
    assert labels == ["crack growth"]
