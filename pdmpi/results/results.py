"""A results folder, with what can be found from its snapshots."""

from collections.abc import Sequence

from .crack_tips import THRESHOLD, CrackTip, follow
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
