"""PMB and LPS as plain sums over pairs, in the papers' own form, sharing no code with pdmpi."""

import numpy as np
from scipy.spatial import KDTree

from support.cases import box, nodes

INFLUENCE = {"linear": lambda s: 1 - s, "constant": np.ones_like, "inverse": lambda s: 1 / s}
SPACES = {"solid": None, "plane strain": "strain", "plane stress": "stress"}


def brittle(counts, poisson=None, plane="strain", **changes):
    """A box of PMB, or with a Poisson's ratio of LPS. Giving a critical stretch drops the fracture energy."""
    material = {"material__model": "pmb" if poisson is None else "lps"}
    material |= {} if poisson is None else {"material__poisson_ratio": poisson}
    material |= {"material__plane": plane} if len(counts) == 2 else {}
    material |= {"material__fracture_energy": None} if "material__critical_stretch" in changes else {}
    return box(counts, **material | changes)


def textbook_moduli(case):
    """The bulk modulus of the case's dimension (in 2D, per change of area) and the shear modulus."""
    material = case.material
    young, poisson = material.youngs_modulus, material.poisson_ratio
    if poisson is None:
        poisson = 1 / 3 if material.plane == "stress" else 1 / 4
    bulk = {
        None: young / (3 * (1 - 2 * poisson)),
        "strain": young / (2 * (1 + poisson) * (1 - 2 * poisson)),
        "stress": young / (2 * (1 - poisson)),
    }
    return bulk[material.plane], young / (2 * (1 + poisson))


def textbook_micromodulus(case):
    """For constant influence: 18 K / (π ε⁴) in 3D, and 12 K / (π ε³) in 2D."""
    d = case.dimension
    return 6 * d * textbook_moduli(case)[0] / (np.pi * case.domain.horizon ** (d + 1))


class Pairs:
    """For a free box with midpoint weights. `removed(x, y)` tells which bonds a crack takes."""

    def __init__(self, case, removed=None):
        assert case.domain.quadrature == "midpoint"
        self.case, self.d, self.volume = case, case.dimension, case.domain.spacing**case.dimension
        x = nodes(case).reshape(-1, self.d)
        pairs = KDTree(x).query_pairs(case.domain.horizon * (1 + 1e-9), output_type="ndarray")
        self.i, self.j = (pairs[~removed(*x[pairs.T])] if removed else pairs).T
        self.count, self.xi = len(x), x[self.j] - x[self.i]
        self.r = np.linalg.norm(self.xi, axis=1)
        self.w = INFLUENCE[case.material.influence](self.r / case.domain.horizon) * self.volume
        self.m = self.at_both_ends(self.w * self.r**2)
        self.intact = np.ones(len(self.r), bool)

    def at_both_ends(self, values, sign=1):
        return np.bincount(self.i, values, self.count) + sign * np.bincount(self.j, values, self.count)

    def deformed(self, u):
        """Each bond's extension and direction."""
        u = u.reshape(-1, self.d)
        y = self.xi + u[self.j] - u[self.i]
        length = np.linalg.norm(y, axis=1)
        return length - self.r, y / length[:, None]

    def snap(self, u):
        self.intact &= self.deformed(u)[0] / self.r <= self.case.material.critical_stretch

    def dilatation(self, u):
        return self.d * self.at_both_ends(self.intact * self.w * self.r * self.deformed(u)[0]) / self.m

    def force(self, u):
        (e, direction), d = self.deformed(u), self.d
        if self.case.material.model == "pmb":
            pull = textbook_micromodulus(self.case) * e / self.r
        else:
            (bulk, shear), theta = textbook_moduli(self.case), self.dilatation(u)
            pull = sum(
                (d * bulk * theta[n] * self.r + d * (d + 2) * shear * (e - theta[n] * self.r / d)) / self.m[n]
                for n in (self.i, self.j)
            )
        pull = pull * self.w * self.intact
        return np.stack([self.at_both_ends(pull * part, -1) for part in direction.T], -1).reshape(u.shape)

    def energies(self, u):
        """Of an unbroken LPS body: the dilatation's part, and the deviatoric extension's."""
        (bulk, shear), theta, e, d = (
            textbook_moduli(self.case),
            self.dilatation(u),
            self.deformed(u)[0],
            self.d,
        )
        deviatoric = sum(self.w @ ((e - theta[n] * self.r / d) ** 2 / self.m[n]) for n in (self.i, self.j))
        return bulk / 2 * theta @ theta * self.volume, d * (d + 2) * shear / 2 * deviatoric * self.volume

    def damage(self):
        return 1 - self.at_both_ends(self.w * self.intact) / self.at_both_ends(self.w)

    def verlet(self, u, v, steps, late=False):
        """The last displacement. With `late`, a bond still pulls in the step that breaks it."""
        dt, density = self.case.time.step, self.case.material.density

        def acceleration(u):
            if not late:
                self.snap(u)
            force = self.force(u)
            self.snap(u)
            return force / density

        a = acceleration(u)
        for _ in range(steps):
            u = u + dt * v + dt * dt / 2 * a
            before, a = a, acceleration(u)
            v = v + dt / 2 * (before + a)
        return u
