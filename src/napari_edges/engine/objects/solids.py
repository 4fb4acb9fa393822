"""Objects on a background: outline them, split those that touch, and settle their edges."""

import math
from typing import NamedTuple

import numpy as np

from ...core import progress
from ...kernels import Deriche
from ..regions import Floats, Labels, Mask
from ..regions.components import components, looked_up, relabel
from ..regions.distance import distance_to
from ..regions.flooding import hills, slide_down
from ..regions.graph import SIZE, TIE_BREAKER, TOP, VALUE, Graph, Table, mean
from ..regions.holes import Holes
from ..regions.labels import FINE, on_the_crest, widened
from ..regions.level_lines import Areas, Scoring, steepest_areas
from .appearance import slopes_of, smoothed
from .settings import Settings

# In diameters.
_SURROUND = 0.22  # The sigma of what is partly taken off the landscape.
_ROUNDING = 0.055  # The sigma of the relief on which objects are split.
_BRIGHTNESS = 0.095  # What an object's own contrast adds to that relief.
_GROWTH = 0.1  # How far an outline may move out to its edge.
_WIDEST_HOLE = 0.85

_SURROUND_SHARE = 0.4
#: How many levels the steepest edges cross in a pixel.
_LEVELS_PER_PIXEL = 14
#: In deviations of the smoothed noise, which alone does not reach it.
_LEAST_CONTRAST = 3.25

# Two pieces merge if their neck, as a share of the narrower one, exceeds the sum of these.
_USUAL_NECK = 0.86
_PER_VALLEY = 0.2  # Times the share of their brightness that is lost between them.
# The next three are times the logarithm of a size over the typical one.
_PER_SMALL_PIECE, _PER_JOINT_SIZE, _PER_GIANT = 0.05, 0.08, -0.6


class Outlines(NamedTuple):
    """Before touching objects are split."""

    #: With most of their holes filled.
    inside: Mask
    #: The height above each area's own outline, and that as a share of the area's mean.
    rise: Floats
    brightness: Floats
    holes: Holes
    slopes: Floats


def slopes(landscape: Floats, settings: Settings) -> Floats:
    if kernel := settings.request.kernel:
        return slopes_of(landscape, kernel, settings.spacing)
    return slopes_of(landscape, Deriche(min(settings.sigma, 200)), settings.stretch)


def outlined(landscape: Floats, settings: Settings) -> Outlines:
    request, stretch = settings.request, settings.stretch
    # Less its surround, a bright object has a moat that parts it from a dim neighbor.
    height = smoothed(landscape, max(_SURROUND * settings.diameter, 2 * settings.sigma), stretch)
    fine = smoothed(landscape, settings.sigma, stretch)
    is_raised = fine > height + np.float32(max(3 * settings.noise, settings.steep / 100))
    height *= np.float32(-_SURROUND_SHARE)
    height += fine
    del fine
    least = math.inf if request.min_size is None else request.min_size
    scoring = Scoring(
        is_strict=False,
        steep=settings.steep + 1e-9,
        least_contrast=_LEAST_CONTRAST * settings.noise / min(max(request.sensitivity, 1), 2),
        fewest=max(min(settings.few(0.2), least), 4),
        few=min(settings.few(0.3), least),
        small=0.3,
        most_cut=0.98,
    )
    steepness, step = slopes(landscape, settings), max(settings.steep / _LEVELS_PER_PIXEL, 1e-4)
    areas = steepest_areas(height, steepness, step, stretch, scoring)
    progress.check()
    # The ground between moats is no object.
    raised = np.bincount(areas.labels[is_raised], minlength=areas.volume.size) * math.prod(stretch)
    relabel(areas.labels, np.arange(raised.size) * (raised > areas.volume / 100))
    holes = _fill_holes(areas, height, settings)
    height -= looked_up(areas.labels, np.r_[np.inf, areas.level[1:]])
    rise = np.maximum(height, 0, out=height)
    brightness = looked_up(areas.labels, 1 / np.maximum(areas.contrast, step))
    brightness *= rise
    return Outlines(areas.labels > 0, rise, brightness, holes, steepness)


def _fill_holes(areas: Areas, height: Floats, settings: Settings) -> Holes:
    """In place, but for large holes and for the gaps between packed objects."""
    places, numbers = holes = Holes.of(areas.labels == 0)
    owners, sizes = holes.within(areas.labels), np.bincount(numbers, minlength=holes.length)
    floors = np.full(sizes.size, np.inf, np.float32)
    np.minimum.at(floors, numbers, height.reshape(-1)[places])
    is_deep = floors < (areas.level - 0.1 * areas.contrast)[owners]
    is_gap = is_deep & ((areas.volume > 2.4 * settings.volume) | (areas.cut > 0.5))[owners]
    pixels = areas.volume / math.prod(settings.stretch)
    is_small = sizes < np.maximum(settings.pixels(_WIDEST_HOLE), pixels / 3)[owners]
    areas.labels.reshape(-1)[places] = (owners * (is_small & ~is_gap))[numbers]
    return holes


def split(outlines: Outlines, settings: Settings) -> tuple[Labels, Graph]:
    """At necks and at dark valleys. It uses up `outlines.brightness`."""
    diameter, stretch, given = settings.diameter, settings.stretch, settings.request.split
    depth = distance_to(~outlines.inside, stretch)
    if given == 0 or not np.isfinite(depth.flat[0]):
        pieces = components(outlines.inside)
        return pieces, Graph.of(pieces, stretch, depth, outlines.rise, outlines.slopes)
    relief = outlines.brightness
    relief *= np.float32(_BRIGHTNESS * diameter)
    relief += depth
    pieces = hills(smoothed(relief, _ROUNDING * diameter, stretch), outlines.inside)
    progress.check()

    def cost(graph: Graph) -> Table:
        depths, sizes = graph.both(graph.regions[:, TOP]), graph.both(graph.regions[:, SIZE])
        # A pass is taken at the shallower of two pixels, and so comes out a little narrow.
        neck = (graph.walls[:, TOP] + 1.3) / (np.minimum(*depths) + 1)
        dimmer = np.minimum(*graph.both(mean(graph.regions, VALUE)))
        valley = np.clip(np.nan_to_num(1 - mean(graph.walls, VALUE) / dimmer), -0.3, 1)
        power = 2 / len(stretch)  # As if they were areas.
        smaller = np.minimum(power * np.log(np.minimum(*sizes) / settings.volume), 0)
        total = _PER_SMALL_PIECE * smaller - neck
        if given is not None:
            # A slight neck splits no object of the usual size, and only a plain valley counts.
            total += given * np.where(np.add(*sizes) < 1.3 * settings.volume, 0.85, 1)
            return np.asarray(total + _PER_VALLEY * np.maximum(valley - 0.5, TIE_BREAKER * valley))
        total += _PER_VALLEY * valley
        joint = np.clip(power * np.log(np.add(*sizes) / settings.volume), -1, 1)
        # An object far wider than the typical one is of another kind, and may have any shape.
        giant = np.maximum(np.log(2 * np.maximum(*depths) / diameter), 0)
        return np.asarray(total + _USUAL_NECK + _PER_JOINT_SIZE * joint + _PER_GIANT * giant)

    graph, numbers = Graph.of(pieces, stretch, depth, outlines.rise, outlines.slopes).merged(cost)
    return relabel(pieces, numbers), graph


def finished(
    labels: Labels, holes: Holes, steepness: Floats, landscape: Floats, settings: Settings
) -> Labels:
    """With each outline on its edge, and with holes filled or open. It uses up `labels`."""
    stretch = settings.stretch
    labels.reshape(-1)[holes.places] = 0
    if settings.request.fill_holes:
        owners = holes.rimmed_by(labels)
        owners *= owners == holes.within(labels)
        labels.reshape(-1)[holes.places] = owners[holes.numbers]
    # No one level line follows the edge of an object that is dimmer on one side.
    inside, radii = labels > 0, [round(_GROWTH * settings.diameter / side) for side in stretch]
    slide_down(labels, widened(inside, radii) & ~inside, steepness)
    return on_the_crest(labels, labels > 0, slopes_of(landscape, FINE, stretch))
