"""Marthon and Spiteri: precision, noise and isotropy by radius, axial against averaged."""

from functools import partial

import numpy as np
from laboratory import impulse, noise_gain, panels, print_table, save
from scipy import ndimage
from skimage import data

import napari_edges as ne

RADII = (1, 2, 3, 4)
FAMILIES = {
    "axial": ne.Lagrange,
    "averaged": ne.RotationAveraged,
    "isotropic": partial(ne.RotationAveraged, diagonal_weight="isotropic"),
}
DIRECTIONS = np.radians(np.linspace(0, 45, 46))
FREQUENCY = 2 * np.pi / 8


def waves():
    """A plane wave of period 8 in each direction, as phases that are 0 at the center, (8, 8)."""
    rows, columns = np.mgrid[-8:9, -8:9]
    angles = DIRECTIONS[:, None, None]
    return FREQUENCY * (rows * np.sin(angles) + columns * np.cos(angles))


def wave_gradients(kernel):
    """As complex numbers, over the true gradient: 1 is exact."""
    down, right = ne.gradient(np.sin(waves()), kernel, axes=(1, 2))[..., 8, 8]
    return (right + 1j * down) / (FREQUENCY * np.exp(1j * DIRECTIONS))


def gradient_error(kernel):
    return 100 * np.abs(wave_gradients(kernel) - 1).max()


def angle_error(kernel):
    return np.abs(np.angle(wave_gradients(kernel), deg=True)).max()


def laplacian_spread(kernel):
    """How much the Laplacian of a wave varies with its direction, in percent."""
    found = ne.laplacian(np.cos(waves()), kernel, axes=(1, 2))[:, 8, 8]
    return 100 * np.ptp(found) / FREQUENCY**2


def laplacian_noise_gain(kernel):
    return np.linalg.norm(ne.laplacian(impulse(), kernel))


def rotation_error(kernel):
    """How much a photograph's gradient changes, in percent, if it is turned by 45° first."""
    # The blur keeps the error of the interpolation under that of the masks.
    photo = ndimage.gaussian_filter(data.camera()[70:230, 160:320].astype(float), 1)
    turn = partial(ndimage.rotate, angle=45, reshape=False, order=5)
    down, right = ne.gradient(photo, kernel)
    expected = (turn(right) + 1j * turn(down)) * np.exp(-1j * np.pi / 4)
    down, right = ne.gradient(turn(photo), kernel)
    center = np.s_[35:-35, 35:-35]
    change = (right + 1j * down - expected)[center]
    return 100 * np.linalg.norm(change) / np.linalg.norm(expected[center])


MEASURES = {
    "Gradient error (%)": gradient_error,
    "Angle error (°)": angle_error,
    "Change under rotation (%)": rotation_error,
    "Noise gain": noise_gain,
    "Laplacian: spread (%)": laplacian_spread,
    "Laplacian: noise gain": laplacian_noise_gain,
}


def main():
    results = {
        name: np.array([[measure(family(p)) for measure in MEASURES.values()] for p in RADII])
        for name, family in FAMILIES.items()
    }
    rows = [(p, name, *results[name][index]) for index, p in enumerate(RADII) for name in results]
    print_table("Masks by radius", ["Radius", "Mask", *MEASURES], rows)

    figure, axes = panels(2, 3, height=5.4)
    for column, (panel, title) in enumerate(zip(axes.flat, MEASURES, strict=True)):
        for name, values in results.items():
            panel.plot(RADII, values[:, column], "o-", label=name)
        panel.set(title=title, xlabel="radius", xticks=RADII)
        if values[0, column] > 10 * values[-1, column]:
            panel.set_yscale("log")
        else:
            panel.set_ylim(bottom=0)
    axes[0, 0].legend()
    figure.suptitle("Lower is better in every panel")
    save(figure, "paper-lagrange-masks.png")


if __name__ == "__main__":
    main()
