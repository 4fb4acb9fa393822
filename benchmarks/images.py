"""Real image content at the sizes that the benchmarks need."""

import numpy as np
from numpy.typing import NDArray
from skimage import data


def tiled(image: NDArray, height: int, width: int) -> NDArray:
    """Mirrored copies, which add no seams."""
    image = image[:height, :width]
    missing = [(0, height - image.shape[0]), (0, width - image.shape[1])]
    return np.pad(image, missing + [(0, 0)] * (image.ndim - 2), mode="symmetric")


def gray(size: int, dtype: type = np.float32, width: int | None = None) -> NDArray:
    return tiled(data.camera(), size, width or size).astype(dtype)


def color(size: int) -> NDArray:
    return tiled(data.astronaut(), size, size)


def mostly_black(size: int) -> NDArray:
    image = np.zeros((size, size), np.float32)
    image[:512, :512] = data.camera()
    return image


def volume(planes: int, size: int) -> NDArray:
    """A window that drifts across a photograph from plane to plane."""
    photograph = gray(size + planes + 100)
    return np.stack([photograph[100 + z :, 100 + z // 2 :][:size, :size] for z in range(planes)])


def movie(frames: int, size: int) -> NDArray:
    """The tiles of the photograph, so that the content is that of `gray`."""
    count = 512 // size
    tiles = gray(512).reshape(count, size, count, size).swapaxes(1, 2).reshape(-1, size, size)
    return np.resize(tiles, (frames, size, size))
