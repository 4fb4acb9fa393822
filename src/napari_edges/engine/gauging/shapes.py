"""Lines, circles and ellipses, each as a vector of parameters.

Points are (y, x). An angle is counterclockwise from the right, as displayed.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from ..regions import Floats


def axes_at(angle: float) -> Floats:
    """The unit vector at an angle, and that to its right."""
    sine, cosine = math.sin(angle), math.cos(angle)
    return np.array([(-sine, cosine), (cosine, sine)])


class Distances(NamedTuple):
    """Of some points from a shape: positive outside, or to the right of a line."""

    signed: Floats
    #: Their derivative by each parameter.
    jacobian: Floats
    #: What puts the points in order along the shape.
    places: Floats


class Shape(ABC):
    #: How many parameters it has, and so how many points it takes.
    count: ClassVar[int]
    #: Its coefficients among those of y², xy, x², y, x and 1.
    terms: ClassVar[Floats]
    closed: ClassVar[bool] = True

    @abstractmethod
    def from_conic(self, coefficients: Floats) -> Floats | None: ...

    @abstractmethod
    def distances(self, parameters: Floats, points: Floats) -> Distances: ...

    @abstractmethod
    def moved(self, parameters: Floats, shift: Floats) -> Floats: ...


class Line(Shape):
    """Its angle, and how far to the right of the origin it passes."""

    count, terms, closed = 2, np.eye(6)[3:], False

    def from_conic(self, coefficients: Floats) -> Floats | None:
        *_, y, x, constant = coefficients
        return np.array([math.atan2(x, y), -constant / math.hypot(y, x)]) if x or y else None

    def distances(self, parameters: Floats, points: Floats) -> Distances:
        along, across = axes_at(parameters[0]) @ points.T
        return Distances(across - parameters[1], np.c_[along, -np.ones(len(points))], along)

    def moved(self, parameters: Floats, shift: Floats) -> Floats:
        return np.add(parameters, (0, axes_at(parameters[0])[1] @ shift))


class Circle(Shape):
    """Its center and its radius."""

    count, terms = 3, np.vstack([(1, 0, 1, 0, 0, 0), np.eye(6)[3:]])

    def from_conic(self, coefficients: Floats) -> Floats | None:
        if abs(square := coefficients[0]) < 1e-9:
            return None
        center = -coefficients[3:5] / (2 * square)
        return np.append(center, math.sqrt(abs(center @ center - coefficients[5] / square)))

    def distances(self, parameters: Floats, points: Floats) -> Distances:
        y, x = (points - parameters[:2]).T
        radii = np.hypot(y, x) + 1e-300
        jacobian = -np.c_[y / radii, x / radii, np.ones(len(points))]
        return Distances(radii - parameters[2], jacobian, np.arctan2(-y, x))

    def moved(self, parameters: Floats, shift: Floats) -> Floats:
        return np.append(parameters[:2] + shift, parameters[2:])


class Ellipse(Circle):
    """Its center, its two semi-axes, and the angle of the first."""

    count, terms = 5, np.eye(6)

    def from_conic(self, coefficients: Floats) -> Floats | None:
        yy, xy, xx, y, x, constant = coefficients
        form = np.array([(yy, xy / 2), (xy / 2, xx)])
        if np.linalg.det(form) < 1e-12:
            return None
        center = np.linalg.solve(form, (-y / 2, -x / 2))
        values, vectors = np.linalg.eigh(form)
        if ((squares := (center @ form @ center - constant) / values) <= 0).any():
            return None
        return np.array([*center, *np.sqrt(squares), math.atan2(-vectors[0, 0], vectors[1, 0])])

    def distances(self, parameters: Floats, points: Floats) -> Distances:
        (a, b), axes = np.abs(parameters[2:4]), axes_at(parameters[4])
        u, v = axes @ (points - parameters[:2]).T
        cosine, sine = np.copysign(_nearest(a, b, np.abs(u), np.abs(v)), [u, v])
        normal = np.array([b * cosine, a * sine]) / np.hypot(b * cosine, a * sine)
        signed = normal[0] * (u - a * cosine) + normal[1] * (v - b * sine)
        by_axes = -(normal * [cosine, sine]).T * np.sign(parameters[2:4])
        jacobian = np.c_[-normal.T @ axes, by_axes, normal[1] * u - normal[0] * v]
        return Distances(signed, jacobian, np.arctan2(-sine, cosine))


def _nearest(a: float, b: float, u: Floats, v: Floats) -> Floats:
    """The cosine and sine of each point's foot on an ellipse, by circles of curvature."""
    cosine = sine = np.full(len(u), 0.5**0.5)
    for _ in range(6):
        center_u, center_v = (a * a - b * b) * cosine**3 / a, (b * b - a * a) * sine**3 / b
        share = np.hypot(a * cosine - center_u, b * sine - center_v)
        share /= np.hypot(u - center_u, v - center_v) + 1e-300
        cosine = np.clip((center_u + share * (u - center_u)) / a, 1e-150, 1)
        sine = np.clip((center_v + share * (v - center_v)) / b, 1e-150, 1)
        cosine, sine = (cosine, sine) / np.hypot(cosine, sine)
    return np.array([cosine, sine])


def around(parameters: Floats, step: float, most: int) -> Floats:
    """Points about a `step` apart on a circle or an ellipse, counterclockwise."""
    a, b, angle = parameters[2:] if len(parameters) > 3 else (parameters[2], parameters[2], 0)
    turns = np.linspace(0, 2 * np.pi, 721)
    speeds = np.hypot(a * np.sin(turns), b * np.cos(turns))
    lengths = np.r_[0, np.cumsum(speeds[1:] + speeds[:-1])] * turns[1] / 2
    count = int(np.clip(lengths[-1] / step, 12, most))
    turns = np.interp(np.arange(count) * lengths[-1] / count, lengths, turns)
    own = np.c_[abs(a) * np.cos(turns), -abs(b) * np.sin(turns)]
    return np.asarray(parameters[:2] + own @ axes_at(angle))


SHAPES: dict[str, Shape] = {"line": Line(), "circle": Circle(), "ellipse": Ellipse()}
