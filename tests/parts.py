"""Photographs of drawn parts, whose dimensions are known. Angles are counterclockwise degrees."""

import numpy as np
from scipy import ndimage, special

BLUR, NOISE = 0.8, 0.02


def photographed(depth, shape, *, blur=BLUR, blur_last=True):
    """Area-sampled, from the signed distance to the outline. A lens blurs before the pixels do."""
    detail = 4
    fine = np.ix_(*((np.arange(length * detail) + 0.5) / detail - 0.5 for length in shape))
    cover = np.clip(0.5 + depth(*fine) * detail, 0, 1)
    if not blur_last:
        cover = ndimage.gaussian_filter(cover, blur * detail, mode="nearest")
    image = cover.reshape(shape[0], detail, shape[1], detail).mean(axis=(1, 3))
    return ndimage.gaussian_filter(image, blur, mode="nearest") if blur_last else image


def noisy(image, random, count=None, noise=NOISE):
    return image + random.normal(0, noise, image.shape if count is None else (count, *image.shape))


def turned(y, x, center, angle):
    """Coordinates along a direction, and to its right."""
    place = ((x - center[1]) + 1j * (y - center[0])) * np.exp(1j * np.radians(angle))
    return place.real, place.imag


def circle(center, radius, burr=0.0, at=0.0):
    """A burr of some height covers 5% of the outline."""

    def depth(y, x):
        along, right = turned(y, x, center, at)
        share = np.abs(np.arctan2(right, along)) / (0.05 * np.pi)
        return radius + burr * np.clip(1 - share**2, 0, 1) - np.hypot(along, right)

    return depth


def ellipse(center, long, short, angle):
    def depth(y, x):
        along, right = turned(y, x, center, angle)
        size = np.hypot(along / long, right / short) + 1e-9
        return (1 - size) * size / (np.hypot(along / long**2, right / short**2) + 1e-9)

    return depth


def edge(point, angle):
    """Bright on its right."""
    return lambda y, x: turned(y, x, point, angle)[1]


def ends_of(point, angle, length):
    way = np.array([-np.sin(np.radians(angle)), np.cos(np.radians(angle))]) * length / 2
    return np.array([point - way, point + way])


def bracket(center, angle, hole=12.0):
    """A plate of 120 by 80, with a hole 25 left of its middle, a smaller one, and a cut corner."""

    def depth(y, x):
        u, v = turned(y, x, center, angle)
        sides = np.minimum(np.minimum(60 - abs(u), 40 - abs(v)), (80 - u + v) / 2**0.5)
        holes = np.minimum(np.hypot(u + 25, v) - hole, np.hypot(u - 30, v - 15) - 7)
        return np.minimum(sides, holes)

    return depth


def thin_line(point, angle, width, shape):
    """With a Gaussian profile whose full width at half maximum, in the pixels, is `width`."""
    across = turned(*np.indices(shape), point, angle)[1]
    return 0.5 ** ((2 * across / width) ** 2)


def blurred_bar(point, angle, width, shape):
    """The image, and the full width at half maximum of its profile."""
    sigma = np.sqrt(BLUR**2 + 1 / 12)

    def profile(across):
        return special.ndtr((width / 2 - across) / sigma) - special.ndtr(
            (-width / 2 - across) / sigma
        )

    fine = np.linspace(width + 5, 0, 4000)
    half = np.interp(profile(0) / 2, profile(fine), fine)
    image = photographed(
        lambda y, x: width / 2 - abs(turned(y, x, point, angle)[1]), shape, blur_last=False
    )
    return image, 2 * half
