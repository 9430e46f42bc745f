"""The cohesive model as a plain sum over all pairs of nodes, sharing no code with pdmpi."""

import numpy as np
from scipy.integrate import quad

BALL = {1: 2, 2: np.pi, 3: 4 * np.pi / 3}
INFLUENCE = {
    "linear": lambda s: 1 - s,
    "constant": lambda s: 1 + 0 * s,
    "gaussian": lambda s: np.exp(-(s**2) / 0.2),
}
# f / plateau and f' / slope, of z = slope q / plateau; and the z at which a bond softens
POTENTIAL = {
    "exponential": (lambda z: -np.expm1(-z), lambda z: np.exp(-z), 1 / 2),
    "rational": (lambda z: z / (1 + z), lambda z: (1 + z) ** -2.0, 1 / 3),
}


class Cohesive:
    """For a case with midpoint weights. `removed(x, y)` tells which bonds (n, d), (n, d) a crack takes."""

    def __init__(self, case, removed=None):
        domain, material, d = case.domain, case.material, case.dimension
        h, eps, counts = domain.spacing, domain.horizon, np.array(domain.counts)
        assert domain.quadrature == "midpoint"
        influence = INFLUENCE[material.influence]
        moment = quad(lambda s: s**d * influence(s), 0, 1)[0]
        shear = material.youngs_modulus * (3 / 8 if material.plane == "stress" else 2 / 5)
        self.slope = shear * (d + 2) / (2 * moment)
        self.plateau = material.fracture_energy * BALL[d] / (2 * BALL[d - 1] * moment)
        self.f, self.f_prime, self.critical = POTENTIAL[material.potential]
        self.linear, self.shape, self.volume = material.compression == "linear", (*counts[::-1], d), h**d

        collar = int(eps / h + 1) if domain.boundary == "clamped" else 0
        cells = np.indices(counts[::-1] + 2 * collar).reshape(d, -1)[::-1].T - collar
        self.inside = np.all((cells >= 0) & (cells < counts), axis=1)
        x = np.array(domain.lower) + (cells + 0.5) * h
        squares = ((cells[:, None] - cells[None]) ** 2).sum(axis=-1)
        near = (squares > 0) & (squares <= (eps / h) ** 2 * (1 + 1e-9))
        i, j = np.nonzero(near & (self.inside[:, None] | self.inside[None]))
        kept = ~removed(x[i], x[j]) if removed else np.ones(len(i), bool)
        self.i, self.j = i, j = i[kept], j[kept]
        self.r = np.sqrt(squares[i, j]) * h
        self.e = (cells[j] - cells[i]) * h / self.r[:, None]
        omega = np.ones(len(x))
        if domain.boundary == "taper":
            t = np.minimum(1, np.hstack([x - domain.lower, domain.upper - x]) / eps)
            omega = (3 * t**2 - 2 * t**3).prod(axis=1)
        self.share = influence(np.minimum(self.r / eps, 1))
        self.weight = omega[i] * omega[j] * self.share * h**d / (eps ** (d + 1) * BALL[d])

    def strain(self, u):
        padded = np.zeros((len(self.inside), self.shape[-1]))
        padded[self.inside] = u.reshape(-1, self.shape[-1])
        strain = ((padded[self.j] - padded[self.i]) * self.e).sum(axis=1) / self.r
        return strain, self.slope * self.r * strain**2 / self.plateau

    def per_node(self, values):
        return np.bincount(self.i, values, len(self.inside))[self.inside].reshape(self.shape[:-1])

    def force(self, u):
        strain, z = self.strain(u)
        pull = (
            4 * self.weight * self.slope * np.where(self.linear & (strain < 0), 1, self.f_prime(z)) * strain
        )
        return np.stack([self.per_node(pull * e) for e in self.e.T], axis=-1)

    def bond_energies(self, u):
        strain, z = self.strain(u)
        return self.weight * self.plateau * np.where(self.linear & (strain < 0), z, self.f(z))

    def energy(self, u):
        return self.bond_energies(u).sum() * self.volume

    def severity(self, u):
        """S / S_c; its size, unless compression is linear."""
        strain, z = self.strain(u)
        return np.sqrt(z / self.critical) * (np.sign(strain) if self.linear else 1)

    def damage(self, u):
        return self.per_node(self.share * (self.severity(u) > 1)) / self.per_node(self.share)


def crosses_segment(a, b):
    """For a 2D crack that grazes no bond: do the ends of each lie on both sides of the other?"""

    def side(p, q, r):
        p, q, r = np.broadcast_arrays(p, q, r)
        return np.sign((q - p)[:, 0] * (r - p)[:, 1] - (q - p)[:, 1] * (r - p)[:, 0])

    return lambda x, y: (side(a, b, x) != side(a, b, y)) & (side(x, y, a) != side(x, y, b))


def crosses_triangle(a, b, c):
    """Likewise in 3D, by the signs of tetrahedra."""

    def side(p, q, r, s):
        p, q, r, s = np.broadcast_arrays(p, q, r, s)
        return np.sign((np.cross(q - p, r - p) * (s - p)).sum(axis=1))

    def removed(x, y):
        around = side(x, y, a, b) + side(x, y, b, c) + side(x, y, c, a)
        return (side(a, b, c, x) != side(a, b, c, y)) & (abs(around) == 3)

    return removed
