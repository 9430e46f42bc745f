"""Speaks of motion that the case's model cannot answer for."""

import warnings

import numpy as np

from pdmpi.core.errors import CaseWarning
from pdmpi.core.parallel import largest, total
from pdmpi.materials.calibration.properties import takes_rotations
from pdmpi.output.sampler import Sampler
from pdmpi.physics.contact.pairs import Crowd
from pdmpi.specimen.body.connectivity import Joints

_EVERY = 50  # explicit steps, at least
_WITHIN = 0.5  # spacings between two nodes, at which each is well inside the other's cell
_TURN, _TURNED = 0.2, 0.1  # radians, at which lengths are 2% out; and the share of nodes that counts
_SAMPLES = 4096


class Kinematics:
    """Collective. It looks at a row of the history now and then, and says each thing once."""

    def __init__(self, at: Sampler) -> None:
        self._body, self._state, self._joints = at.body, at.state, Joints(at.body)
        self._checks = [self._overlap] * (not at.body.case.contact) + [self._turn] * (
            not takes_rotations(at.body.law)
        )
        self._looked = at.state.step

    def look(self, last: bool) -> None:
        body, state = self._body, self._state
        due = last or body.case.time.is_implicit or state.step >= self._looked + _EVERY
        if not (due and self._checks and state.step > self._looked):
            return
        self._looked, u = state.step, state.displacement
        if 2 * largest(body.comm, max(u.max(), -u.min())) > _WITHIN * body.lattice.spacing:
            for check in list(self._checks):
                if message := check():
                    self._checks.remove(check)
                    if body.comm.rank == 0:
                        warnings.warn(message, CaseWarning, 4)

    def _overlap(self) -> str | None:
        body = self._body
        keys = np.union1d(self._joints.exposed(1), self._joints.cracked(1))
        moves = (
            self._state.displacement[:, body.layout.flat(body.lattice.indices(keys))] / body.lattice.spacing
        )
        crowd = Crowd(body, self._joints, keys, moves, np.full(len(keys), _WITHIN), _WITHIN)
        if not total(body.comm, np.count_nonzero(~crowd.bonded)):
            return None
        mend = "Use an explicit scheme with" if body.case.time.is_implicit else "Add"
        return (
            f"contact: it is off, and by t = {self._state.time:.6g} pieces of material have passed into each"
            f" other. {mend} a [contact] table to make them push."
        )

    def _turn(self) -> str | None:
        body, u, d = self._body, self._state.displacement, self._body.lattice.dimension
        indices = body.lattice.indices(
            np.arange(0, body.lattice.box.size, body.lattice.box.size // _SAMPLES | 1)
        )
        indices = indices[:, body.layout.owned.holds(indices)]
        for column in self._joints.columns(np.eye(d, dtype=int)):
            indices = indices[:, self._joints.holding(indices, np.full(indices.shape[1], column), u)]
        places = body.layout.flat(indices)
        gradient = np.array([u[:, places + stride] - u[:, places] for stride in body.layout.strides])
        turns = np.linalg.norm(gradient - gradient.swapaxes(0, 1), axis=(0, 1)) / (
            8**0.5 * body.lattice.spacing
        )
        turned, all_told = total(body.comm, [np.count_nonzero(turns > _TURN), len(turns)])
        if not turned > _TURNED * all_told:
            return None
        return (
            f"material.model: it is for small rotations, and by t = {self._state.time:.6g}"
            f" {turned / all_told:.0%} of the body has turned by over {np.degrees(_TURN):.0f}°, so its shape"
            ' and forces are wrong. Use pmb, lps, or quasi-brittle with deformation = "finite".'
        )
