"""What a caliper has read."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class CaliperReading:
    """The edges along a line, as `caliper` returns them, frame after frame.

    Attributes
    ----------
    distances : ndarray
        Of each edge from the line's start, in the units of `spacing`.
    slopes : ndarray
        At each edge; positive where the image rises along the line.
    frames : ndarray
        The number of each edge's image in a stack; 0 for a single one.
    positions : ndarray
        Each edge's pixel coordinates, as in `EdgePoints.positions`.
    profile : ndarray
        The image along the line, averaged across it, with the axes (frame, channel, sample).
    profile_distances : ndarray
        The distance of each sample.
    """

    distances: NDArray[np.floating[Any]]
    slopes: NDArray[np.floating[Any]]
    frames: NDArray[np.intp]
    positions: NDArray[np.floating[Any]]
    profile: NDArray[np.floating[Any]]
    profile_distances: NDArray[np.floating[Any]]

    def __repr__(self) -> str:
        distances = np.array2string(self.distances, precision=3, threshold=8)
        return f"<CaliperReading: edges at {distances}>"

    @property
    def widths(self) -> NDArray[np.floating[Any]]:
        """The distances between successive edges of the same frame."""
        return np.diff(self.distances)[self._pairs]

    def table(self) -> "DataFrame":
        """One row for each width, and a row of NaN for a frame that has none.

        The columns are ``frame``, ``width``, and for its two edges ``start``, ``end``,
        ``start_slope`` and ``end_slope``.
        """
        import pandas

        first = self._pairs
        columns = {"frame": self.frames[first], "width": self.widths}
        columns |= {"start": self.distances[first], "end": self.distances[first + 1]}
        columns |= {"start_slope": self.slopes[first], "end_slope": self.slopes[first + 1]}
        every = pandas.DataFrame({"frame": np.arange(len(self.profile))})
        return every.merge(pandas.DataFrame(columns), how="left")

    @property
    def _pairs(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.diff(self.frames) == 0)
