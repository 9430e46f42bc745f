"""Whole steps on one core, beside the first release and LAMMPS. They take turns, so that noise hits all."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from timeit import repeat

import cases
import lammps
import numpy as np

# (title, this pdmpi's meter, the first release's, LAMMPS's law)
COMPARED = [
    ("PMB", "step pmb", "step pmb", "pmb"),
    ("LPS", "step lps", "step lps", "lps"),
    ("PMB, 400 × 160 × 8 plate at ε = 4h, cracked, with a zone", "step plate", "step plate", None),
    ("cohesive, at 1% of the critical strain", "step elastic", "step elastic", None),
    ("cohesive, at 20% of it", "step strained", "step strained", None),
    ("cohesive, all softening", "step softening", "step softening", None),
    ("the same, `mixed`", "step mixed", "step softening", None),
    ("`quasi-brittle`, sound", "step sound", "step elastic", None),
    ("the same with a free Poisson's ratio", "step sound, free", "step elastic", None),
    ("`quasi-brittle`, with a running crack", "cracking 0.25", "step elastic", None),
    ("the same with a free Poisson's ratio", "cracking 0.2", "step elastic", None),
]
# (title, the case with a feature, the same without it)
FEATURES = [
    ("`quasi-brittle`, sound, with a random strength", "scattered", "sound"),
    ("PMB with a random toughness", "scattered pmb", "pmb"),
    ("PMB with conduction", "cooled pmb", "pmb"),
    ("cohesive, elastic, with conduction", "cooled elastic", "elastic"),
    ("`quasi-brittle`, sound, with conduction", "cooled sound", "sound"),
]
EXAMPLES = ("crack-branching", "kalthoff-winkler")
# Multiplications, fused or not, for each bond; the stencil's 122 have 2.3 non-zero components on average.
MULTIPLICATIONS = {"softening": 17.6, "elastic": 9.6, "pmb": 13}
LINEAR_BYTES = 3 * 8 * (2 + 2 + 5)  # a node's: u is read twice, the force read and written, and the update


class Worker:
    def __init__(self, stack: ExitStack, **environment: str) -> None:
        command, pipe = [sys.executable, str(Path(__file__).with_name("worker.py"))], subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=os.environ | environment)
        self._process = stack.enter_context(process)

    def __call__(self, question: str) -> float:
        print(question, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())


def copy_rate(size: int = 3 * 96**3) -> float:
    """Bytes a second read and written, by a sum over three arrays the size of the cube's fields."""
    a, b, c = np.ones((3, size))
    return 4 * a.nbytes / min(repeat(partial(np.add, a, b, out=c), number=1, repeat=5))


def rows(rounds: int, release: str, cpu: dict[str, str]) -> Iterator[tuple[str, str]]:
    """`release` is a folder that holds the first release."""
    with ExitStack() as stack:
        new, old = Worker(stack, **cpu), Worker(stack, PYTHONPATH=release, **cpu)
        meters: dict[str, Callable[[], float]] = {"copy": copy_rate}
        for _, ours, theirs, law in COMPARED:
            meters |= {ours: partial(new, ours), f"old {theirs}": partial(old, theirs)}
            meters |= {f"LAMMPS {law}": lambda law=law: lammps.bond_rate(law)[0]} if law else {}
        others = [f"step {name}" for name in (*cases.SHAPES, "thin", "million", "ten million")]
        others += [f"force {name}" for name in MULTIPLICATIONS] + [f"example {name}" for name in EXAMPLES]
        others += ["peak", "tangent softening", "setup plate", "setup lps", "row softening", "row sound"]
        others += [f"ten_steps {name}" for _, name, _ in FEATURES]
        meters |= {name: partial(new, name) for name in others}
        turns = [{name: meter() for name, meter in meters.items()} for _ in range(rounds)]
        bonds = {name: new(f"bonds {name}") for name in cases.STEADY}
    yield from _table({name: np.array([turn[name] for turn in turns]) for name in meters}, bonds)


def _table(of: dict[str, np.ndarray], bonds: dict[str, float]) -> Iterator[tuple[str, str]]:
    def spread(values: np.ndarray, form: str = ".2f") -> str:
        return f"{np.median(values):{form}} ({values.min():{form}} to {values.max():{form}})"

    def rate(meter: str) -> np.ndarray:
        return bonds.get(meter.partition(" ")[2], bonds["sound"]) / of[meter]

    for title, ours, theirs, law in COMPARED:
        gain = spread(of[f"old {theirs}"] / of[ours])
        figures = f"{np.median(rate(ours)) / 1e9:.2f} billion; {gain} times the release"
        if law:
            figures += f"; {spread(rate(ours) / of[f'LAMMPS {law}'], '.0f')} times `peri/{law}`"
        yield title, figures
    for title, name, plain in FEATURES:
        yield title, f"{spread(of[f'ten_steps {name}'] / of[f'step {plain}'])} plain steps"
    cube = rate("step softening")
    for name in cases.SHAPES:
        yield name, f"{spread(rate(f'step {name}') / cube, '.0%')} of the softening cube's rate"
    for name in EXAMPLES:
        yield (
            f"`{name}`, irreversible, with its history",
            f"{spread(1 / of[f'example {name}'] / cube, '.0%')} of it",
        )
    thin = of["step sound"] / 96**3 / (of["step thin"] / np.prod(cases.THIN))
    yield "a `quasi-brittle` plate 8 thick", f"{spread(thin, '.0%')} of the sound cube's nodes a second"
    yield (
        "10⁷ `quasi-brittle` nodes against 10⁶",
        f"{spread(of['step ten million'] / 2.16**3 / of['step million'])} times the time a node",
    )
    yield (
        "a tangent product, softening",
        f"{spread(of['tangent softening'] / of['force softening'])} force evaluations",
    )
    for name in ("softening", "sound"):
        yield (
            f"a row of the history, {name}",
            f"{spread(of[f'row {name}'] / of[f'step {name}'], '.1f')} steps",
        )
    for name in ("plate", "lps"):
        steps = np.median(of[f"setup {name}"] / of[f"step {name}"])
        yield f"set-up, {name}", f"{spread(of[f'setup {name}'], '.1f')} s, or {steps:.0f} steps"
    for name, count in MULTIPLICATIONS.items():
        yield (
            f"the {name} kernel's share of the multipliers' peak",
            spread(rate(f"force {name}") * count / of["peak"], ".0%"),
        )
    yield (
        "the sound step's share of the memory's rate",
        spread(LINEAR_BYTES * 96**3 / of["step sound"] / of["copy"], ".0%"),
    )
