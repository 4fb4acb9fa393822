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


def stroke(distance, width, shape, profile="bar"):
    """A line of a full width at half maximum, from the distance to its middle."""
    if profile == "bar":
        return sampled(lambda y, x: width / 2 - distance(y, x), shape)
    return 0.5 ** ((2 * distance(*np.indices(shape)) / width) ** 2)


def from_straight(degrees, point):
    down, right = normal_at(degrees)
    return lambda y, x: abs((y - point[0]) * down + (x - point[1]) * right)


def from_ring(radius, center):
    return lambda y, x: abs(np.hypot(y - center[0], x - center[1]) - radius)


def star(degrees, center, length, width, shape):
    """Bars with square ends that leave a center, counterclockwise from the right as displayed."""

    def depth(y, x):
        place = (x - center[1]) - 1j * (y - center[0])
        turned = (place * np.exp(-1j * np.radians(each)) for each in degrees)
        arms = [
            np.minimum(width / 2 - abs(z.imag), length / 2 - abs(z.real - length / 2))
            for z in turned
        ]
        return np.max([*arms, width / 2 - abs(place)], axis=0)

    return sampled(depth, shape, detail=4)


def arc(radius, degrees, center, width, shape):
    """The top of a ring, with square ends."""

    def depth(y, x):
        up, right = center[0] - y, x - center[1]
        along = radius * (np.radians(degrees) / 2 - abs(np.arctan2(right, up)))
        return np.minimum(width / 2 - abs(np.hypot(up, right) - radius), along)

    return sampled(depth, shape)
