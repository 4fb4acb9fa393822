"""Alshatti and Lambert: color edges with Deriche's kernel, against Cumani's method."""

from functools import partial

import numpy as np
from laboratory import (
    noise_gain,
    outline,
    panels,
    print_table,
    relative_times,
    save,
    show,
    white_noise,
)
from scipy import ndimage
from skimage import color, data
from skimage.morphology import thin

import napari_edges as ne
from napari_edges.kernels.classic import Prewitt

PHOTOS = ("astronaut", "coffee", "chelsea", "immunohistochemistry")
NEIGHBORHOOD = np.ones((3, 3), int)
DISK = np.hypot(*np.mgrid[-64:64, -64:64]) < 40
OFFSETS = np.arange(-40, 41)
INPUTS = {"Impulse": 1.0 * (OFFSETS == 0), "Step": np.heaviside(OFFSETS, 0.5)}


class SurfaceFit(Prewitt):
    """Cumani's masks: the derivatives of the quadratic surface that best fits 3×3 pixels.

    Least squares gives three-point differences along an axis, averaged across it, so the first
    derivatives are Prewitt's. It builds on the library's internals, to share its search for zeros.
    """

    _orders = (1, 2)


def deriche(image, level=0):
    return zero_crossings(image, ne.Deriche(alpha=0.5), level)


def cumani(image, level=0):
    return zero_crossings(ne.smooth(image, ne.Gaussian(3), channel_axis=-1), SurfaceFit(), level)


def zero_crossings(image, kernel, level):
    """A level of 0 keeps them all, as the paper does."""
    return ne.edges(image, kernel, method="zero-crossings", low=level, high=level, channel_axis=-1)


def length_and_ends(edges):
    """Pixels per connected contour, and loose ends per 100 pixels: closed contours have none."""
    lines = thin(edges)
    contours = ndimage.label(lines, NEIGHBORHOOD)[1]
    neighbors = ndimage.correlate(lines.astype(int), NEIGHBORHOOD, mode="constant") - 1
    ends = np.clip(2 - neighbors, 0, None) * lines
    return lines.sum() / contours, 100 * ends[1:-1, 1:-1].sum() / lines.sum()


def agreement(photo):
    """The F score of one method's edges against the other's, within 1.5 pixels."""
    return ne.metrics.precision_recall(deriche(photo, 2), cumani(photo, 2), tolerance=1.5)[2]


def marked_noise(detector):
    return 100 * detector(white_noise((256, 256, 3))).mean()


def equally_bright_disk():
    orange, blue = np.array([0.8, 0.45, 0.1]), np.array([0.3, 0.6, 1.0])
    blue *= color.rgb2gray(orange) / color.rgb2gray(blue)
    image = np.where(DISK[..., None], orange, blue)
    return image + white_noise(image.shape, 0.02)


def disk_outlines():
    """From the gray version, and from the colors."""
    image, kernel = equally_bright_disk(), ne.Deriche(alpha=0.5)
    find = partial(ne.edges, kernel=kernel, method="zero-crossings")
    return find(color.rgb2gray(image)), find(image, channel_axis=-1)


def rim_found(edges):
    return ne.metrics.precision_recall(edges, outline(DISK), tolerance=1.5).recall


def responses(line):
    """The second derivative, and the paper's product of the first two, each with a peak of 1."""
    kernel = ne.Deriche(alpha=1)
    first, second = ne.gradient(line, kernel)[0], ne.laplacian(line, kernel)
    return [each / np.abs(each).max() for each in (second, first * second)]


def spread(response):
    """The root mean square distance from the center, weighted by the response's size."""
    return np.sqrt(np.average(OFFSETS**2, weights=np.abs(response)))


def reach(response):
    """The farthest pixel at which the response is above 1% of its peak."""
    return np.abs(OFFSETS[np.abs(response) > 0.01]).max()


def main():
    rows = []
    for name in PHOTOS:
        photo = getattr(data, name)()
        time = relative_times(partial(cumani, photo), partial(deriche, photo))[1]
        for level in (0, 2):
            pairs = zip(*(length_and_ends(f(photo, level)) for f in (deriche, cumani)), strict=True)
            cells = [f"{ours:.1f} / {theirs:.1f}" for ours, theirs in pairs]
            rows.append((name, level, *cells, "" if level else time))
    header = ["Image", "Threshold", "Contour length", "Loose ends per 100 pixels", "Time ratio"]
    print_table("Deriche / Cumani", header, rows)
    matches = [(name, agreement(getattr(data, name)())) for name in PHOTOS]
    print_table("Agreement of the two at threshold 2", ["Image", "F"], matches)
    print_table(
        "White noise",
        ["Method", "Pixels marked (%)", "Noise gain"],
        [
            ("Deriche", marked_noise(deriche), noise_gain(ne.Deriche(alpha=0.5))),
            ("Cumani", marked_noise(cumani), noise_gain(SurfaceFit(), after=ne.Gaussian(3))),
        ],
    )
    print_table(
        "Responses at α = 1, in pixels",
        ["Input", "Measure", "Second derivative", "Product"],
        [
            (name, measure.__name__, *map(measure, responses(line)))
            for name, line in INPUTS.items()
            for measure in (reach, spread)
        ],
    )
    gray, colored = disk_outlines()
    print(f"\nRim of the disk found: {rim_found(gray):.0%} gray, {rim_found(colored):.0%} color")

    figure, axes = panels(3, 3, height=9)
    photo, face = data.astronaut(), np.s_[20:260, 110:350]
    show(axes[0, 0], photo[face], "Photograph")
    show(axes[0, 1], cumani(photo)[face], "Cumani, σ = 3: all zero crossings", "gray_r")
    show(axes[0, 2], deriche(photo)[face], "Deriche, α = 0.5: all zero crossings", "gray_r")
    show(axes[1, 0], equally_bright_disk().clip(0, 1), "Two equally bright colors")
    show(axes[1, 1], gray, "Edges of the gray version", "gray_r", vmin=0, vmax=1)
    show(axes[1, 2], colored, "Color edges", "gray_r")
    for panel, (name, line) in zip(axes[2], INPUTS.items(), strict=False):
        panel.plot(OFFSETS, np.transpose(responses(line)), ".-")
        panel.set(xlim=(-10, 10), xlabel="pixels")
        panel.set_title(f"{name} response, α = 1", fontsize=10)
    labels = "second derivative", "first × second derivative"
    axes[2, 2].legend(axes[2, 0].lines, labels, loc="center", frameon=False)
    axes[2, 2].set_axis_off()
    save(figure, "paper-color-edges.png")


if __name__ == "__main__":
    main()
