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

    figure, axes = panels(3, 4, height=7.6)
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
    for column, alpha in enumerate(ALPHAS[::2], start=1):
        titles = "Norm", "Thresholded", "Thinned"
        for panel, stage, title in zip(axes[:, column], stages(alpha), titles, strict=True):
            show(panel, stage, f"{title}, α = {alpha:g}", "gray_r")
    save(figure, "paper-shen-castan.png")


if __name__ == "__main__":
    main()
