"""Telling the kind and the size of the objects in a sample, from a first outlining at any size."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels import Deriche
from ..regions import Floats, Mask, Stretch
from ..regions.labels import widened
from ..regions.level_lines import Scoring, steepest_areas
from ..threads import for_each
from .appearance import (
    COARSER,
    Sample,
    calm_and_steep,
    noise_gain,
    slopes_of,
    smoothed,
    weighted_median,
)
from .forms import Forms
from .settings import Request

_FINEST, _COARSEST = 1.3, 4.0
#: In pixels. Narrower areas are taken for grain.
_LEAST_WIDTH = 4.4
#: A little under 1, so that many objects outweigh one area as large as all of them.
_VOLUME_POWER = 0.9


class Guess(NamedTuple):
    """What the areas that stand out on one side of the landscape say."""

    #: How well they pass for objects.
    evidence: float = 0.0
    #: 1 if they are high, and -1 if low.
    sign: int = 1
    diameter: float = 0.0
    #: The share of the sample that they cover.
    cover: float = 0.0
    #: The width of the narrowest that is plainly an object.
    narrowest: float = math.inf
    roundness: float = 0.0
    is_tiling: bool = False

    def zoomed(self, factor: float) -> "Guess":
        return self._replace(diameter=factor * self.diameter, narrowest=factor * self.narrowest)


def guess(sample: Sample, signs: Sequence[int], request: Request) -> Guess:
    """Where the areas are only the texture of far larger objects, those count."""
    fine = _at_one_scale(sample, signs, request)
    is_ragged = 0 < fine.roundness < 0.86 and not fine.is_tiling
    if request.diameter or not is_ragged or min(sample.landscapes[0].shape[-2:]) < 32:
        return fine
    coarse = _at_one_scale(sample.coarser(), signs, request._replace(min_size=None)).zoomed(COARSER)
    evidence = coarse.evidence * COARSER ** (_VOLUME_POWER * len(sample.stretch))
    is_texture = coarse.diameter > 3 * fine.diameter and evidence > 2 * fine.evidence
    return coarse._replace(is_tiling=False) if is_texture else fine


def _at_one_scale(sample: Sample, signs: Sequence[int], request: Request) -> Guess:
    """The likelier of the sides."""
    stretch, given = sample.stretch, request.diameter or 0
    sigma = max(min(max(_FINEST, sample.least_sigma), _COARSEST), given / 40)
    heights = [smoothed(each, sigma, stretch) for each in sample.landscapes]
    slopes = [slopes_of(each, Deriche(min(sigma, 200)), stretch) for each in sample.landscapes]
    calm, steep = calm_and_steep(slopes)
    if steep < 1e-6:
        return Guess(sign=signs[0])
    ndim, pixel = len(stretch), math.prod(stretch)
    most_cut = 0.55 if signs[1:] else 0.9  # Only in doubt does the border tell the background.
    scoring = Scoring(
        is_strict=True,
        steep=math.inf,
        least_contrast=2.5 * sample.noise * noise_gain(sigma, stretch),
        fewest=max(_LEAST_WIDTH**ndim / pixel, request.min_size or 0),
        few=(given / 3) ** ndim / pixel,
        small=0.1,
        most_cut=most_cut,
    )

    # Where all is sloped, as among shaded balls, outlines are hardly steeper than the rest.
    ground = min(1.5 * calm, max(calm, 0.35 * steep))
    guesses, insides = dict.fromkeys(signs, Guess()), dict[int, list[Mask]]()

    def try_side(sign: int) -> None:
        tiles, insides[sign] = [], []
        for height, own in zip(heights, slopes, strict=True):
            areas = steepest_areas(sign * height, own, steep / 8, stretch, scoring)
            tiles.append(Forms.of(areas, sign * height, stretch, is_sure=len(signs) == 1))
            insides[sign].append(areas.labels > 0)
        forms = Forms(*np.concatenate(tiles, axis=1))
        forms = forms._replace(cut=forms.cut / len(tiles))
        clarity = np.clip((forms.slope - ground) / steep, 0, 0.9)
        guesses[sign] = _judged(sign, forms, clarity, given, pixel * sum(h.size for h in heights))

    for_each(try_side, signs)
    best, *others = sorted(guesses.values(), key=lambda each: -each.evidence)
    if others and best.cover > 0.28:
        return best._replace(
            is_tiling=_has_thin_walls(best, others[0], heights, insides[best.sign], stretch)
        )
    return best


def _judged(sign: int, forms: Forms, clarity: Floats, given: float, whole: float) -> Guess:
    """`clarity` is from 0 to 1 for each area, and `whole` is the sample's volume."""
    if not clarity.any():
        return Guess(sign=sign)
    count, roundness, width = forms.objects, forms.roundness, forms.width
    cover = (count * forms.volume)[clarity > 0.05].sum() / whole
    if given:  # Areas of another size say little.
        clarity = clarity / (1 + np.log(width / given) ** 2)
    evidence = count * clarity**0.8 * roundness**2 * forms.volume**_VOLUME_POWER
    return Guess(
        evidence=evidence.sum() / np.exp(forms.cut.sum()),  # A background has more of the border.
        sign=sign,
        diameter=weighted_median(forms.diameter, count * clarity**2 * roundness**8 * width),
        cover=cover,
        narrowest=width[(clarity > 0.6) & (roundness > 0.92)].min(initial=math.inf),
        roundness=float(np.average(roundness, weights=count * clarity * width)),
    )


def _has_thin_walls(
    best: Guess,
    between: Guess,
    heights: Sequence[Floats],
    insides: Sequence[Mask],
    stretch: Stretch,
) -> bool:
    """Many areas fill the sample, with only crumbs between them and no level ground."""
    is_one_of_many = 2.2 * best.diameter < max(np.multiply(heights[0].shape, stretch))
    has_crumbs = between.diameter < 0.4 * best.diameter and between.cover < 0.45 * best.cover
    if not (is_one_of_many and (has_crumbs or best.cover > 0.62)):
        return False
    details = np.concatenate(
        [(each - smoothed(each, best.diameter / 2, stretch)).ravel() for each in heights]
    )
    low, middle, high = np.quantile(best.sign * details, [0.05, 0.5, 0.95])
    radii = [round(best.diameter / 3 / side) for side in stretch]
    is_far = np.concatenate([~widened(each, radii).ravel() for each in insides])
    ground = np.mean(is_far & (abs(details) < (middle - low) / 3))
    return bool(middle - low > 1.08 * (high - middle) and ground < 0.04)
