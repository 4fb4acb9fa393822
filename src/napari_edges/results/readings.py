"""What a caliper has read."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..core import notebook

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
    #: For each edge: that of its distance, and that of the width to the next.
    _deviations: NDArray[np.floating[Any]] | None = None
    _least_width: float = 0.0

    def __repr__(self) -> str:
        distances = np.array2string(self.distances, precision=3, threshold=8)
        return f"<CaliperReading: edges at {distances}>"

    def _repr_html_(self) -> str:
        frames, channels, _ = self.profile.shape
        along, edges = self.profile_distances, self.distances[self.frames == 0]
        text = "The profile" + " of the first frame" * (frames > 1)
        text += ", as the mean of its channels," * (channels > 1) + " and its edges"
        plot = notebook.plot(along, self.profile[0].mean(axis=0), edges)
        return notebook.card(
            self, plot and plot + notebook.note(text), notebook.table_head(self.table())
        )

    @property
    def widths(self) -> NDArray[np.floating[Any]]:
        """The distances between successive edges of the same frame."""
        return np.diff(self.distances)[self._pairs]

    @property
    def distances_sd(self) -> NDArray[np.floating[Any]]:
        """The standard deviation that the image's noise gives each of `distances`."""
        return self.distances * np.nan if self._deviations is None else self._deviations[:, 0]

    @property
    def widths_sd(self) -> NDArray[np.floating[Any]]:
        """Likewise for `widths`."""
        return (
            self.widths * np.nan if self._deviations is None else self._deviations[self._pairs, 1]
        )

    @property
    def too_narrow(self) -> NDArray[np.bool_]:
        """Which `widths` the kernel makes too wide. Measure those with ``level="half"``."""
        return self.widths < self._least_width

    def table(self) -> "DataFrame":
        """One row for each width, and a row of NaN for a frame that has none.

        The columns are ``frame``, ``width``, and for its two edges ``start``, ``end``,
        ``start_slope`` and ``end_slope``. Then come ``width_sd``, ``start_sd``, ``end_sd`` and
        ``too_narrow``.
        """
        import pandas

        first = self._pairs
        columns = {"frame": self.frames[first], "width": self.widths}
        columns |= {"start": self.distances[first], "end": self.distances[first + 1]}
        columns |= {"start_slope": self.slopes[first], "end_slope": self.slopes[first + 1]}
        columns |= {"width_sd": self.widths_sd, "start_sd": self.distances_sd[first]}
        columns |= {"end_sd": self.distances_sd[first + 1]}
        every = pandas.DataFrame({"frame": np.arange(len(self.profile))})
        table = every.merge(pandas.DataFrame(columns), how="left")
        return table.assign(too_narrow=table["width"] < self._least_width)

    @property
    def _pairs(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.diff(self.frames) == 0)
