"""The papers' kernels on one task, and a task for another tool: a thin membrane."""

import numpy as np
from laboratory import noise_gain, outline, panels, print_table, save, scene, show, white_noise
from scipy import ndimage, optimize

import napari_edges as ne

CONDITIONS = ((0, 0.02), (0, 0.1), (0, 0.3), (2, 0.02), (2, 0.1))  # Blur and noise.


def as_quiet_as_deriche(family, sigma):
    """Equal sigmas do not smooth equally, so kernels are compared at equal noise gains."""
    gain = noise_gain(ne.Deriche(sigma))
    return family(round(optimize.brentq(lambda s: noise_gain(family(s)) - gain, 0.5, 12), 1))


def score(kernel, blur, noise):
    """F within 1.5 pixels, at the automatic thresholds, averaged over five draws of the noise."""
    image, truth = ndimage.gaussian_filter(scene(), blur), outline(scene())
    maps = (ne.edges(image + white_noise(image.shape, noise, seed), kernel) for seed in range(5))
    return np.mean([ne.metrics.precision_recall(each, truth, tolerance=1.5)[2] for each in maps])


def membrane():
    """A bright ring about two pixels wide, its edges, and its center line."""
    distance = np.hypot(*np.mgrid[-48:48, -48:48]) - 30
    image = np.exp(-(distance**2) / 2) + white_noise(distance.shape, 0.1)
    return image, ne.edges(image), ne.lines(image)


def main():
    kernels = [ne.Lagrange(2), "sobel"]
    for sigma in (1.5, 3):
        others = (as_quiet_as_deriche(family, sigma) for family in (ne.Gaussian, ne.ShenCastan))
        kernels += [ne.Deriche(sigma), *others]
    print_table(
        "F on flat shapes",
        ["Kernel", *(f"Blur {blur}, noise {noise}" for blur, noise in CONDITIONS)],
        [(f"`{k!r}`", *(f"{score(k, *each):.2f}" for each in CONDITIONS)) for k in kernels],
    )

    figure, axes = panels(1, 3, height=3.7)
    image, edges, lines = membrane()
    show(axes[0], image, "A thin membrane")
    show(axes[1], edges, "ne.edges: both of its sides", "gray_r")
    show(axes[2], image, "ne.lines: its middle")
    for line in lines:
        axes[2].plot(*line.points[np.arange(-line.closed, len(line.points))].T[::-1], "tab:red")
    save(figure, "which-operator-membrane.png")


if __name__ == "__main__":
    main()
