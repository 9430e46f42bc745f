"""The fields of a snapshot, computed a box at a time so that none needs memory of its own."""

import numpy as np

from ..case import FIELDS
from ..errors import CaseError
from ..lattice import Box
from ..parallel import agreed
from .body import Body
from .state import State

VECTORS = ("displacement", "velocity", "force")
TENSORS = ("strain", "stress")


class Fields:
    def __init__(self, body: Body, state: State) -> None:
        self._body, self._state, self._operators = body, state, body.operators
        self._u, self._d = state.displacement, body.lattice.dimension

    def __call__(self, name: str, box: Box) -> np.ndarray:
        """On a box of whole owned rows: ([nz,] ny, nx), then (d,) for a vector or (3, 3) for a tensor."""
        values = getattr(self, f"_{name}")(box)
        return np.moveaxis(values, 0, -1) if name in VECTORS else values

    def _displacement(self, box: Box) -> np.ndarray:
        return self._body.layout.view(self._u, box)

    def _velocity(self, box: Box) -> np.ndarray:
        return self._body.layout.view(self._state.velocity, box)

    def _material(self, box: Box) -> np.ndarray:
        return self._body.layout.view(self._body.material, box)[0].astype(float)

    def _force(self, box: Box) -> np.ndarray:
        return self._operators.force(box, self._u)

    def _energy_density(self, box: Box) -> np.ndarray:
        return self._operators.energies(box, self._u)[0]

    def _damage(self, box: Box) -> np.ndarray:
        return _share(*self._operators.damage(box, self._u))

    def _precrack(self, box: Box) -> np.ndarray:
        removed, kept = self._operators.precrack(box)
        return _share(removed, removed + kept)

    def _softening(self, box: Box) -> np.ndarray:
        return self._operators.softening(box, self._u)[0]

    def _stability(self, box: Box) -> np.ndarray:
        (block,), density = self._matrices(self._operators.diagonal(box, self._u)), self._body.density
        if isinstance(density, np.ndarray):
            density = self._body.layout.view(density[None], box)[0]
        return np.linalg.eigvalsh(block)[..., -1] / density

    def _strain(self, box: Box) -> np.ndarray:
        """The small strain of the displacement gradient that best fits the undamaged bonds."""
        lame, shear = self._body.law.moduli
        strain = _symmetric_quotient(*self._matrices(self._operators.gradient(box, self._u)))
        return self._in_space(strain, "stress", -lame / (2 * shear))

    def _stress(self, box: Box) -> np.ndarray:
        """The virial stress, scaled up where a surface has taken part of a node's family."""
        law, (lame, shear) = self._body.law, self._body.law.moduli
        virial, shape = self._matrices(self._operators.virial(box, self._u))
        bulk = law.stencil.weights @ law.stencil.lengths / self._d
        # A state-based law's forces have made up for the missing bonds already.
        stress = _symmetric_quotient(virial, np.eye(self._d) if law.state_based else shape / bulk)
        return self._in_space(stress, "strain", lame / (2 * (lame + shear)))

    def _matrices(self, sums: np.ndarray) -> np.ndarray:
        return np.moveaxis(sums.reshape(-1, self._d, self._d, *sums.shape[1:]), (1, 2), (-2, -1))

    def _in_space(self, tensor: np.ndarray, plane: str, zz_per_trace: float) -> np.ndarray:
        """3×3, with the zz component that a 2D case of this `plane` has."""
        full = np.zeros((*tensor.shape[:-2], 3, 3))
        full[..., : self._d, : self._d] = tensor
        if self._body.case.material.plane == plane:
            full[..., 2, 2] = zz_per_trace * (tensor[..., 0, 0] + tensor[..., 1, 1])
        return full


def gather_field(body: Body, state: State, name: str) -> np.ndarray:
    """Collective. The whole of a field, on every rank."""
    with agreed(body.comm):
        if name not in (*FIELDS, "material"):
            raise CaseError(f"There is no field {name!r}. The fields are {', '.join(FIELDS)}.")
    fields, lattice = Fields(body, state), body.lattice
    own = [(box, np.array(fields(name, box))) for box in lattice.chunks(body.layout.owned)]
    whole = np.empty(lattice.box.shape + own[0][1].shape[lattice.dimension :])
    for pieces in body.comm.allgather(own):
        for box, values in pieces:
            whole[box.within(lattice.box)] = values
    return whole


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.zeros(part.shape), where=whole > 0)


def _symmetric_quotient(numerator: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The symmetric part of numerator · shape⁻¹, and zero along any direction in which no bond lies."""
    trace = np.trace(shape, axis1=-2, axis2=-1)[..., None, None]
    regular = shape + np.where(trace > 0, 1e-14 * trace, 1) * np.eye(shape.shape[-1])
    quotient = np.linalg.solve(regular, numerator.swapaxes(-1, -2))
    return (quotient + quotient.swapaxes(-1, -2)) / 2
