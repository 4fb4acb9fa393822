"""What the experiments share: a test scene, fair timing, tables and figures."""

import io
import sys
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage
from skimage import draw
from skimage.segmentation import find_boundaries

import napari_edges as ne

SIZE = 192


def scene():
    """Flat shapes on a background, in gray levels from 0 to 1: each level is one region."""
    image = np.full((SIZE, SIZE), 0.2)
    image[draw.disk((52, 52), 32)] = 0.8
    image[22:82, 112:172] = 0.5
    image[40:64, 130:154] = 0.9
    image[draw.polygon((170, 170, 105), (18, 92, 48))] = 0.6
    image[draw.polygon((104, 128, 176, 152), (132, 178, 152, 106))] = 0.7
    return image


def outline(image):
    """The true edges of flat shapes: the pixels on the brighter side of each step."""
    levels = np.unique(image, return_inverse=True)[1].reshape(image.shape)
    return find_boundaries(levels) & (image > ndimage.minimum_filter(image, 3))


def white_noise(shape, deviation=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, shape)


def impulse(size=129):
    image = np.zeros((size, size))
    image[size // 2, size // 2] = 1
    return image


def noise_gain(kernel, after=None):
    """The standard deviation of one component of the gradient of white noise of deviation 1."""
    smoothed = ne.smooth(impulse(), after) if after else impulse()
    return np.linalg.norm(ne.gradient(smoothed, kernel)[1])


def relative_times(*jobs, rounds=15):
    """Each job's best CPU time on one thread, over the first's. The jobs take turns."""
    best = np.full(len(jobs), np.inf)
    with ne.max_threads(1):
        for _ in range(rounds):
            for index, job in enumerate(jobs):
                start = time.process_time()
                job()
                best[index] = min(best[index], time.process_time() - start)
    return best / best[0]


def print_table(title, header, rows):
    """As Markdown, with three significant digits."""
    print(f"\n{title}\n\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |")


def panels(rows, columns, height):
    figure = Figure((10, height), dpi=100, layout="constrained")
    return figure, figure.subplots(rows, columns)


def show(panel, image, title, cmap="gray", **limits):
    panel.imshow(image, cmap=cmap, **limits)
    panel.set(xticks=[], yticks=[])
    panel.set_title(title, fontsize=10)


def save(figure, name):
    """Write into the folder named on the command line, or build/; a palette keeps it small."""
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "build")
    folder.mkdir(parents=True, exist_ok=True)
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png")
    picture = Image.open(drawn).convert("RGB").quantize(256)
    picture.save(folder / name, optimize=True)
    print(f"\nWrote {folder / name}")
