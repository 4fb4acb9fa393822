"""The Shen–Castan lab: from an image's relief to thin edges, across alpha."""

from functools import partial

import numpy as np
from laboratory import (
    noise_gain,
    outline,
    panels,
    print_table,
    relative_times,
    save,
    scene,
    show,
    white_noise,
)
from scipy import signal
from skimage.filters import threshold_otsu

import napari_edges as ne

ALPHAS = (2.0, 1.0, 0.5, 0.25, 0.125)


def noisy_scene():
    return scene() + white_noise(scene().shape, 0.12)


def stages(alpha):
    """The gradient's norm, that norm cut by its histogram, and its crests cut at the same level."""
    image, kernel = noisy_scene(), ne.ShenCastan(alpha=alpha)
    norm = ne.gradient_magnitude(image, kernel)
    level = threshold_otsu(norm)
    return norm, norm > level, ne.edges(image, kernel, low=level, high=level)


def scores(alpha):
    """Pixels marked per true edge pixel before and after thinning, and the thin map's merit."""
    _, thick, thin = stages(alpha)
    truth = outline(scene())
    merit = ne.metrics.figure_of_merit(thin, truth)
    return thick.sum() / truth.sum(), thin.sum() / truth.sum(), merit


def lab_thinning(alpha, weight=np.minimum):
    """The lab's crests, cut as in `stages`. With `np.multiply`, the weights are bilinear.

    The norm one pixel ahead and behind is a mean of the four pixels around that place. Each
    counts by the `weight` of its nearness along the two axes, 1 − dy and 1 − dx.
    """
    gradient = ne.gradient(noisy_scene(), ne.ShenCastan(alpha=alpha))
    norm = np.hypot(*gradient)
    padded, crests = np.pad(norm, 2, mode="edge"), norm > threshold_otsu(norm)
    for side in (1, -1):
        place = np.indices(norm.shape) + 2 + side * gradient / norm
        corners = [place.astype(int) + np.reshape(step, (2, 1, 1)) for step in np.ndindex(2, 2)]
        weights = [weight(*(1 - abs(place - corner))) for corner in corners]
        crests &= norm > np.average([padded[*corner] for corner in corners], 0, weights)
    return crests


def lab_scores(alpha):
    """Pixels marked per true edge pixel, the merit, and the share of all marks that ours share."""
    theirs, ours, truth = lab_thinning(alpha), stages(alpha)[2], outline(scene())
    shared = (theirs & ours).sum() / (theirs | ours).sum()
    return theirs.sum() / truth.sum(), ne.metrics.figure_of_merit(theirs, truth), 100 * shared


def lab_gradient(image, pole):
    """The lab's two recursions, in opposite directions: added down columns, subtracted in rows."""

    def sweeps(values, axis):
        sweep = partial(signal.lfilter, [1 - pole], [1, -pole], axis=axis)
        return sweep(values), np.flip(sweep(np.flip(values, axis)), axis)

    smoothed = sum(sweeps(image, 0)) - (1 - pole) * image
    forward, backward = sweeps(smoothed, 1)
    return backward - forward


def main():
    large = white_noise((1024, 1024)).astype(np.float32)
    kernels = [ne.ShenCastan(alpha=alpha) for alpha in ALPHAS]
    times = relative_times(*(partial(ne.gradient_magnitude, large, each) for each in kernels))
    print_table(
        "Shapes with noise of deviation 0.12",
        ["α", "Noise gain", "Thresholded", "Thinned", "Figure of merit", "Time"],
        [
            (alpha, noise_gain(kernel), *scores(alpha), time)
            for alpha, kernel, time in zip(ALPHAS, kernels, times, strict=True)
        ],
    )
    print_table(
        "Thinned with the lab's weights",
        ["α", "Thinned", "Figure of merit", "Same pixels as ours (%)"],
        [(alpha, *lab_scores(alpha)) for alpha in ALPHAS],
    )

    figure, axes = panels(3, 5, height=6.3)
    show(axes[0, 0], noisy_scene(), "Image", vmin=0, vmax=1)
    axes[1, 0].remove()
    relief = figure.add_subplot(axes[1, 0].get_subplotspec(), projection="3d")
    heights = ne.smooth(noisy_scene(), ne.ShenCastan(alpha=0.5))
    rows, columns = np.indices(heights.shape)
    relief.plot_surface(columns, -rows, heights, cmap="viridis", rcount=96, ccount=96)
    relief.view_init(55, -75)
    relief.set(xticks=[], yticks=[], zticks=[])
    relief.set_title("Relief, α = 0.5", fontsize=10)
    slope = ne.gradient(noisy_scene(), ne.ShenCastan(alpha=0.5))[1]
    show(axes[2, 0], slope, "Slope along x, α = 0.5", vmin=-0.1, vmax=0.1)
    for row, alpha in enumerate(ALPHAS[::2]):
        titles = "Norm", "Thresholded", "Thinned", "Lab's weights"
        images = *stages(alpha), lab_thinning(alpha)
        for panel, stage, title in zip(axes[row, 1:], images, titles, strict=True):
            show(panel, stage, f"{title}, α = {alpha:g}", "gray_r")
    save(figure, "paper-shen-castan.png")


if __name__ == "__main__":
    main()
