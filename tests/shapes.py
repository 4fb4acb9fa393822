"""Area-sampled shapes of known geometry."""

import numpy as np


def sampled(depth, shape, detail=8):
    """The share of each pixel inside a shape, from the signed distance to its outline."""
    fine = np.ix_(*((np.arange(length * detail) + 0.5) / detail - 0.5 for length in shape))
    cover = np.clip(0.5 + depth(*fine) * detail, 0, 1)
    blocks = cover.reshape([n for length in shape for n in (length, detail)])
    return blocks.mean(axis=tuple(range(1, 2 * len(shape), 2)))


def disk(radius, center, shape):
    return sampled(lambda y, x: radius - np.hypot(y - center[0], x - center[1]), shape)


def normal_at(degrees):
    return np.array([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])


def bar(degrees, center, width, shape):
    """Its width lies along `normal_at(degrees)`."""
    down, right = normal_at(degrees)
    return sampled(
        lambda y, x: width / 2 - abs((y - center[0]) * down + (x - center[1]) * right), shape
    )


def half_plane(degrees, point, shape):
    down, right = normal_at(degrees)
    return sampled(lambda y, x: (y - point[0]) * down + (x - point[1]) * right, shape)


def ball(radius, center, shape, depth):
    def inside(z, y, x):
        return radius - np.sqrt(
            (depth * (z - center[0])) ** 2 + (y - center[1]) ** 2 + (x - center[2]) ** 2
        )

    return sampled(inside, shape, detail=5)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
