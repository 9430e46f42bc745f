"""A results folder, with what can be found from its snapshots."""

from collections.abc import Sequence

from .crack_tips import THRESHOLD, CrackTip, follow
from .intensity import StressIntensity, at_tips
from .run_folder import RunFolder


class Results(RunFolder):
    """A run's snapshots in order of time, as they stood when this was made. It needs no MPI."""

    def crack_tips(
        self,
        origins: Sequence[Sequence[float]] | None = None,
        *,
        threshold: float = THRESHOLD,
        slice: str | None = None,
    ) -> list[CrackTip]:
        """The position, length and speed of the crack from each origin: by default, each pre-crack's tips.

        A crack is a chain of nodes whose damage has reached `threshold`. In 3D it is followed in a `slice`,
        such as "z=0.004", and origins are pairs of that plane's coordinates.
        """
        return follow(self, origins, threshold, slice)

    def stress_intensity(
        self,
        origins: Sequence[Sequence[float]] | None = None,
        *,
        radius: float | None = None,
        threshold: float = THRESHOLD,
    ) -> list[StressIntensity]:
        """J, K_I and K_II at each of `crack_tips`, in 2D, from a ring between half the radius and all of it.

        By default the ring is the widest that fits, up to 16 horizons, or 6 in a dynamic run.
        """
        return at_tips(self, origins, threshold, radius)
