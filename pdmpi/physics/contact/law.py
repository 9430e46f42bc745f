"""The law of contact: a spring that only pushes, and one across it that slips at Coulomb's limit."""

from typing import NamedTuple

import numpy as np

from pdmpi.core.vectors import dot
from pdmpi.specimen.body import Body, State


class ContactLaw(NamedTuple):
    stiffness: float  # force density per overlap
    friction: float
    graze: float  # the tangent takes a smaller gap as closed


class Touch(NamedTuple):
    """Some points that may be in contact. Forces are per volume, and vectors (d, n)."""

    stiffness: float
    normal: np.ndarray
    overlap: np.ndarray  # negative where there is a gap
    closed: np.ndarray
    drag: np.ndarray  # the force of friction
    held: np.ndarray  # its share of what sticking would have taken

    @classmethod
    def of(cls, law: ContactLaw, normal: np.ndarray, overlap: np.ndarray, sticking: np.ndarray) -> "Touch":
        """`sticking` is the force that friction would need, before its normal part is taken out."""
        sticking = sticking - normal * dot(sticking, normal)
        size, limit = np.sqrt(dot(sticking, sticking)), law.friction * law.stiffness * np.maximum(overlap, 0)
        closed = overlap > -law.graze
        held = np.divide(limit, size, out=closed * float(law.friction > 0), where=size > limit)
        return cls(law.stiffness, normal, overlap, closed, sticking * held, held)

    @property
    def force(self) -> np.ndarray:
        return self.normal * (self.stiffness * np.maximum(self.overlap, 0)) + self.drag

    @property
    def energy(self) -> float:
        """Stored in the springs, summed over the points."""
        pressed = np.maximum(self.overlap, 0)
        return float(self.stiffness * pressed @ pressed) / 2 + drag_energy(self.drag, self.stiffness)

    def book_friction(self, state: State, dragged: np.ndarray, slid: np.ndarray, volume: float) -> None:
        """What it took out in a step, in which the points `slid`, and at whose start it was `dragged`."""
        stored = drag_energy(self.drag, self.stiffness) - drag_energy(dragged, self.stiffness)
        lost = (-float(np.sum((dragged + self.drag) * slid)) / 2 - stored) * volume
        state.friction, state.dissipated = state.friction + lost, state.dissipated + lost

    def springs(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Directions and stiffnesses that make a symmetric tangent."""
        springs = [(self.normal, self.stiffness * self.closed)]
        if self.held.any():
            slipping = (self.held > 0) & (self.held < 1)
            slip = self.drag / np.where(slipping, np.sqrt(dot(self.drag, self.drag)), np.inf)
            for axis in np.eye(len(slip))[..., None]:  # what is left of each, less the normal and the slip
                rest = axis - self.normal * dot(axis, self.normal) - slip * dot(axis, slip)
                springs.append((rest, self.stiffness * self.held))
        return springs


def drag_energy(drag: np.ndarray, stiffness: float) -> float:
    return float(np.sum(drag * drag)) / (2 * stiffness)


def lattice_stiffness(body: Body) -> float:
    """The force density per displacement with which a node is as quick as the lattice's shortest waves."""
    return body.least_density * (2 / body.bulk_step_limit) ** 2
