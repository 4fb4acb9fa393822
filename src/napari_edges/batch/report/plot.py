"""A distribution as SVG: for each group a violin of its objects, and a dot for each image."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...figures.picture import Floats, round_length
from ..summary import counted
from .distributions import MEASUREMENT, Distribution, Sample
from .text import escaped, full_name_of

_WIDTH, _LEFT, _RIGHT, _TOP, _BELOW = 520, 172, 498, 6, 46
_LONGEST_NAME, _DIGIT_WIDTH = 24, 7
_BINS = 80
#: Fewer values have no shape to speak of, and are drawn one by one.
_FEWEST_FOR_VIOLIN = 12
#: Okabe and Ito's, which the color-blind can tell apart.
_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class _Axis(NamedTuple):
    low: float
    high: float

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> "_Axis":
        """It has every image's mean, but a few far outliers must not squeeze all the rest."""
        values = np.concatenate([each.values for each in samples])
        means = _means(samples)
        low, high = np.percentile(values, [5, 95])
        low, high = min(low, means.min()), max(high, means.max())
        reach = high - low or np.inf
        low, high = max(values.min(), low - reach), min(values.max(), high + reach)
        low = 0 if 0 < low < high / 4 else low
        spare = (high - low) / 25 if high - low > 1e-9 * abs(high) else abs(high) / 10 or 1
        return cls(float(low - spare), float(high + spare))

    def place(self, values: Floats) -> Floats:
        return _LEFT + (values - self.low) / (self.high - self.low) * (_RIGHT - _LEFT)

    def holds(self, values: Floats) -> Floats:
        return values[(values >= self.low) & (values <= self.high)]

    def ticks(self, are_whole: bool) -> dict[float, str]:
        """Round values, as many as there is room for."""
        for fewest in (3, 2, 1):
            step = max(round_length((self.high - self.low) / fewest), are_whole)
            values = step * np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1)
            texts = _spelled(values, step)
            if _DIGIT_WIDTH * (max(map(len, texts)) + 1) < np.ptp(self.place(np.array([0, step]))):
                break
        return dict(zip(values.tolist(), texts, strict=True))


def _spelled(values: NDArray[Any], step: float) -> list[str]:
    """With the decimals that tell them apart, and one exponent if they are very large or small."""
    first, last = (math.floor(math.log10(x)) for x in (np.abs(values).max() or step, step))
    power = 0 if -4 < first < 6 else first
    texts = (f"{x / 10.0**power:,.{max(power - last, 0)}f}" for x in values.tolist())
    return [(text + f"e{power}" * bool(power)).replace("-", "−") for text in texts]


def plot(
    distribution: Distribution,
    groups: Mapping[str, Sequence[Sample]],
    order: Sequence[str],
    *,
    names_images: bool,
) -> tuple[str, int]:
    """The drawing, and how many values lie beyond its axis.

    A group's place in `order` gives its color. With `names_images`, each dot has a tooltip.
    """
    axis, row = _Axis.of(distribution.samples), 64 if len(groups) <= 6 else 36
    bottom, values = (
        _TOP + row * len(groups),
        np.concatenate([s.values for s in distribution.samples]),
    )
    label = escaped(distribution.column + f" ({distribution.unit})" * bool(distribution.unit))
    parts = [
        f'<svg viewBox="0 0 {_WIDTH} {bottom + _BELOW}" role="img" aria-label="{label}" '
        'font-family="Arial, Helvetica, sans-serif" font-size="12" fill="#222">'
        f'<rect width="{_WIDTH}" height="{bottom + _BELOW}" fill="#fff"/>'
    ]
    for value, text in axis.ticks(bool((values == values.round()).all())).items():
        x = axis.place(np.array(value))
        parts.append(
            f'<path d="M{x:.1f} {_TOP}V{bottom}" stroke="#e8e8e8"/>'
            f'<path d="M{x:.1f} {bottom}v4" stroke="#222"/>'
            f'<text class="tick" x="{x:.1f}" y="{bottom + 17}" text-anchor="middle">{text}</text>'
        )
    parts.append(
        f'<path d="M{_LEFT} {bottom}H{_RIGHT}" stroke="#222"/><text x="{(_LEFT + _RIGHT) / 2}" '
        f'y="{bottom + 37}" text-anchor="middle" font-size="13">{label}</text>'
    )
    for n, (name, samples) in enumerate(groups.items()):
        color = _COLORS[order.index(name) % len(_COLORS)]
        parts.append(f'<g class="group" transform="translate(0 {_TOP + row * (n + 0.5):g})">')
        parts.append(_caption(name, samples, distribution.noun))
        parts += _marks(samples, axis, 0.44 * row, color, names_images)
        parts.append("</g>")
    return "".join([*parts, "</svg>"]), len(values) - len(axis.holds(values))


def _means(samples: Sequence[Sample]) -> Floats:
    return np.array([each.values.mean() for each in samples if each.values.size])


def _caption(name: str, samples: Sequence[Sample], noun: str) -> str:
    sizes = [each.values.size for each in samples if each.values.size]
    is_plain = sum(sizes) == len(sizes) and noun in ("", MEASUREMENT)
    counts = counted(len(sizes), "image") + f", {counted(sum(sizes), noun)}" * (not is_plain)
    half = _LONGEST_NAME // 2
    short = name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"
    return (
        f'<text x="{_LEFT - 8}" y="-2" text-anchor="end" font-size="13">{escaped(short)}'
        f"<title>{escaped(name)}</title></text>"
        f'<text x="{_LEFT - 8}" y="12" text-anchor="end" font-size="10" fill="#666">{counts}</text>'
    )


def _marks(
    samples: Sequence[Sample], axis: _Axis, reach: float, color: str, names_images: bool
) -> Iterator[str]:
    if not (samples := [each for each in samples if each.values.size]):
        return
    values, means = np.concatenate([each.values for each in samples]), _means(samples)
    if len(values) > len(means):
        yield _objects(axis.place(axis.holds(values)), reach, color)
    # They are spread evenly up and down, so that equal means do not hide each other.
    heights = ((np.arange(len(means)) * _GOLDEN_RATIO + 0.5) % 1 - 0.5) * reach
    radius = 4 if len(means) <= 30 else 2.5 if len(means) <= 200 else 1.5
    places = zip(axis.place(means).tolist(), heights.tolist(), strict=True)
    if names_images:
        yield f'<g fill="{color}" stroke="#fff" stroke-width="{radius / 5}">'
        for (x, y), sample, mean in zip(places, samples, means, strict=True):
            title = f"<title>{escaped(full_name_of(sample.entry))}: {mean:.5g}</title>"
            yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}">{title}</circle>'
        yield "</g>"
    else:
        dots = "".join(f"M{x:.1f} {y:.0f}h0" for x, y in places)
        pen = f'stroke="{color}" stroke-width="{2 * radius}" stroke-linecap="round"'
        yield f'<path d="{dots}" {pen}/>'
    line = f"M{axis.place(means.mean()):.1f} {-0.75 * reach:.1f}v{1.5 * reach:.1f}"
    title = f"<title>Mean of the images: {means.mean():.5g}</title>"
    yield f'<path class="mean" d="{line}" stroke="#111" stroke-width="2">{title}</path>'


def _objects(places: Floats, reach: float, color: str) -> str:
    """A violin that ends at the least and the greatest value, or a stroke for each of a few."""
    if len(places) < _FEWEST_FOR_VIOLIN or np.ptp(places) < 1:
        strokes = "".join(f"M{x:.1f} -7v14" for x in np.unique(places.round(1)))
        return f'<path d="{strokes}" stroke="{color}" opacity=".5"/>'
    counts, edges = np.histogram(places, _BINS)
    spread = min(places.std(), np.ptp(np.percentile(places, [25, 75])) / 1.34) or places.std()
    bandwidth = 0.9 * spread * len(places) ** -0.2  # Silverman's rule.
    density = ndimage.gaussian_filter1d(counts.astype(float), max(bandwidth / np.diff(edges)[0], 1))
    xs, ys = np.linspace(edges[0], edges[-1], _BINS), density / density.max() * reach
    points = zip(np.r_[xs, xs[::-1]].tolist(), np.r_[ys, -ys[::-1]].tolist(), strict=True)
    outline = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return (
        f'<polygon points="{outline}" fill="{color}" fill-opacity=".2" stroke="{color}" '
        'stroke-opacity=".5" stroke-width=".7"/>'
    )
