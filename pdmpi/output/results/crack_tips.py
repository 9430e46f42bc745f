"""Follows crack tips through a run's snapshots of damage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.output.snapshots.reader import Snapshot

from .plane import Plane
from .run_folder import RunFolder

THRESHOLD = 0.3  # a node beside an open crack has lost 0.35 to 0.45 of its bonds
_LINK = 3.2  # spacings. Paths made of links up to this long are within 1.3% of straight in any direction.


@dataclass(frozen=True)
class CrackTip:
    """The tip of the longest branch that has grown from `origin` (d,), at each of n snapshots."""

    origin: np.ndarray
    time: np.ndarray  # (n,)
    position: np.ndarray  # (n, d), in the undeformed body
    length: np.ndarray  # (n,), along the crack from its origin

    @property
    def speed(self) -> np.ndarray:
        """(n,): the length's rate, by central differences between snapshots."""
        return np.gradient(self.length, self.time) if len(self.time) > 1 else np.zeros(1)


def follow(
    results: RunFolder, origins: Sequence[Sequence[float]] | None, threshold: float, where: str | None
) -> list[CrackTip]:
    plane = Plane(results, where)
    if not (snapshots := results.recording("damage")):
        raise CaseError("Crack tips are found from the field damage. Add it to output.fields and run again.")
    if not 0 < threshold < 1:
        raise CaseError(f"threshold: {threshold:g} is no share of a node's bonds. Give one between 0 and 1.")
    starts = _precrack_tips(plane) if origins is None else _given(origins, plane)
    if not len(starts):
        return []
    horizon = results.tables.get("domain", {}).get("horizon", _LINK * plane.spacing)
    cracked, found = np.empty(0, np.int64), []
    for snapshot in snapshots:
        # A crack that closes for a moment shows no damage, but has not grown shorter.
        cracked = np.union1d(cracked, _damaged(plane, snapshot, threshold))
        cells = np.column_stack(np.divmod(cracked, plane.counts[0])[::-1])
        found.append(_farthest(starts, plane.lower + (cells + 0.5) * plane.spacing, plane.spacing, horizon))
    tracks = np.swapaxes(found, 0, 1)
    for start, track in zip(starts, tracks, strict=True):  # half of such a crack's damage is in its image
        track[:, :2] = np.where(
            plane.on_a_mirror(start) & (abs(track[:, :2] - start) < horizon), start, track[:, :2]
        )
    times = np.array([snapshot.time for snapshot in snapshots])
    return [
        CrackTip(_in_space(start, plane), times, _in_space(track[:, :2], plane), track[:, 2])
        for start, track in zip(starts, tracks, strict=True)
    ]


def _precrack_tips(plane: Plane) -> np.ndarray:
    """The ends that lie inside the box, or on a mirror along which their crack runs."""
    ends = [line[pair] for line in plane.precracks() for pair in ([0, 1], [-1, -2])]
    tips, before = np.reshape(ends, (-1, 2, 2)).swapaxes(0, 1)
    tips, margin = plane.wrapped(tips), plane.spacing / 2
    inside = (tips > plane.lower + margin) & (tips < plane.upper - margin) | plane.periodic
    return tips[np.all(inside | plane.on_a_mirror(tips) & plane.on_a_mirror(before), axis=1)]


def _given(origins: Sequence[Sequence[float]], plane: Plane) -> np.ndarray:
    names = ", ".join("xyz"[axis] for axis in plane.axes)
    for point in origins:
        if np.shape(point) != (2,):
            raise CaseError(f"origins: {point} is no point of the plane. Give a list of pairs ({names}).")
        if not np.all((plane.lower - plane.spacing <= point) & (point <= plane.upper + plane.spacing)):
            sides = " by ".join(f"{a:g} to {b:g}" for a, b in zip(plane.lower, plane.upper, strict=True))
            raise CaseError(f"origin: {tuple(point)} misses the box. Give {names} within {sides}.")
    return np.array(origins, float).reshape(-1, 2)


def _damaged(plane: Plane, snapshot: Snapshot, threshold: float) -> np.ndarray:
    places, start = [], 0
    for band in plane.bands(snapshot, "damage"):
        places.append(start + np.flatnonzero(band >= threshold))
        start += band.size
    return np.concatenate(places)


def _farthest(origins: np.ndarray, nodes: np.ndarray, spacing: float, horizon: float) -> np.ndarray:
    """For each origin, the position and distance of the far end of the nodes that it is the nearest to."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import dijkstra
    from scipy.spatial import KDTree

    points = np.vstack([origins, nodes])
    tree = KDTree(points)
    links = [tree.query_pairs(_LINK * spacing, output_type="ndarray")]
    for number, near in enumerate(tree.query_ball_point(origins, 1.5 * horizon)):
        # Damage counts only the bonds that a pre-crack left, so it may begin a little way off.
        far = [node for node in near if np.linalg.norm(points[node] - origins[number]) > _LINK * spacing]
        links.append(np.array([(number, node) for node in far], np.intp).reshape(-1, 2))
    first, second = np.vstack(links).T
    lengths = np.linalg.norm(points[first] - points[second], axis=1)
    graph = coo_matrix((lengths, (first, second)), shape=(len(points),) * 2).tocsr()
    distance, _, source = dijkstra(
        graph, directed=False, indices=range(len(origins)), min_only=True, return_predecessors=True
    )
    tips = np.empty((len(origins), 3))
    for number in range(len(origins)):
        own = np.union1d(np.flatnonzero(source == number), [number])
        last = own[distance[own].argmax()]
        # The front is a few nodes wide; its middle is the tip.
        beside = np.linalg.norm(points[own] - points[last], axis=1) <= 2 * horizon
        front = own[beside & (distance[own] > distance[last] - spacing)]
        tips[number] = *points[front].mean(axis=0), distance[last]
    return tips


def _in_space(points: np.ndarray, plane: Plane) -> np.ndarray:
    return points if plane.normal is None else np.insert(points, plane.normal, plane.level, axis=-1)
