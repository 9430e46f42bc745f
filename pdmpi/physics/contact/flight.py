"""How a tool moves: along its path, or free under the body's force."""

from typing import NamedTuple

import numpy as np

from pdmpi.case import Time
from pdmpi.core.errors import RunError
from pdmpi.core.parallel.agreement import on_every_rank
from pdmpi.specimen.body import Body

from .solids import Solid
from .tables import Tool

_ON_A_MIRROR = 1e-6  # spacings


class Motion(NamedTuple):
    """Of a tool at one instant. Each is (d,)."""

    travel: np.ndarray
    velocity: np.ndarray
    force: np.ndarray  # on the body, if the tool is free
    stiffness: np.ndarray  # likewise of the springs that press on it, in each entry


class Flight:
    def __init__(self, body: Body, tool: Tool, solid: Solid, key: str, time: Time) -> None:
        lattice, self._key, self._is_static = body.lattice, key, time.scheme == "static"
        self.mobile, self._centre = np.ones(lattice.dimension), np.array(tool.centre)[:, None]
        for axis, side in lattice.mirrors:  # a tool that a mirror halves stays on it
            wall = lattice.lower[axis] + (side > 0) * lattice.counts[axis] * lattice.spacing
            endless = not tool.normal[axis] if tool.normal else solid.extent[axis, 0] == np.inf
            self.mobile[axis] *= (
                not endless and abs(tool.centre[axis] - wall) > _ON_A_MIRROR * lattice.spacing
            )
        self.mass = (tool.mass or 0.0) / 2 ** np.count_nonzero(self.mobile == 0)
        self._path = body.formulas(tool.displacement or [0] * lattice.dimension, f"{key}.displacement")
        # The body's own scheme: the old and the new force's parts in the travel, and the new in the kick.
        self._weights = (0.5, 0.0, 0.5) if time.scheme == "verlet" else (1.0, 0.0, 0.0)
        if time.theta is not None:
            self._weights = time.theta * (1 - time.theta), time.theta**2, time.theta

    def travel(self, before: Motion, time: float, span: float) -> np.ndarray:
        """For a free tool, as far as the step's start settles it."""
        if self.mass:
            return before.travel + span * (
                before.velocity - span * self._weights[0] * before.force / self.mass
            )
        travel = np.array([formula(self._centre, time).item() for formula in self._path])
        if not np.isfinite(travel).all():
            raise on_every_rank(RunError(f"{self._key}.displacement: it is not finite at t = {time:.6g}."))
        return travel

    def give(self, span: float) -> float:
        """How far a unit of the new force moves a free tool."""
        return self._weights[1] * span**2 / self.mass if self.mass else 0.0

    def driven(self, before: Motion, travel: np.ndarray, span: float) -> Motion:
        """It keeps its velocity for a later stage, which may set it free."""
        velocity = (travel - before.travel) / span if span else before.velocity
        return Motion(travel, velocity * (not self._is_static), 0 * travel, 0 * travel)

    def flown(
        self, before: Motion, travel: np.ndarray, force: np.ndarray, stiffness: float, span: float
    ) -> Motion:
        if not self.give(span) and stiffness * span**2 > self.mass:
            cause = "it is too light for the time step while so many nodes touch it"
            advice = f"Give a time.step under {(self.mass / (2 * stiffness)) ** 0.5:.2g}."
            raise on_every_rank(RunError(f"{self._key}.mass: {cause}. {advice}"))
        kick = span * (before.force + self._weights[2] * (force - before.force)) / self.mass
        return Motion(travel, before.velocity - kick, force, np.full(len(force), stiffness))
