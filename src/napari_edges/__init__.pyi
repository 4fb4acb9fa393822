from . import io, metrics
from .engine.threads import max_threads
from .kernels import Deriche, Gaussian, Kernel, Lagrange, RotationAveraged, ShenCastan
from .layers.saving import exact, save
from .layers.scripting import apply, update
from .layers.showing import show_as
from .operators.calipers import caliper
from .operators.contouring import contours, edge_points
from .operators.derivatives import directional_derivative, gradient, hessian, laplacian, smooth
from .operators.detection import edge_strength, edges, hysteresis, thresholds
from .operators.masks import correlate
from .operators.measuring import measure
from .operators.perceiving import boundaries
from .operators.preparing import logarithm, pick_channel, remove_background, srgb_to_lab, threshold
from .operators.segmenting import regions, watershed
from .operators.sharpening import shock
from .operators.slopes import gradient_direction, gradient_magnitude, second_directional_derivative
from .pipeline.pipeline import Pipeline
from .results.curves import Contours, Curve
from .results.points import EdgePoints
from .results.readings import CaliperReading

__version__: str
__all__ = [
    "CaliperReading",
    "Contours",
    "Curve",
    "Deriche",
    "EdgePoints",
    "Gaussian",
    "Kernel",
    "Lagrange",
    "Pipeline",
    "RotationAveraged",
    "ShenCastan",
    "apply",
    "boundaries",
    "caliper",
    "contours",
    "correlate",
    "directional_derivative",
    "edge_points",
    "edge_strength",
    "edges",
    "exact",
    "gradient",
    "gradient_direction",
    "gradient_magnitude",
    "hessian",
    "hysteresis",
    "io",
    "laplacian",
    "logarithm",
    "max_threads",
    "measure",
    "metrics",
    "pick_channel",
    "regions",
    "remove_background",
    "save",
    "second_directional_derivative",
    "shock",
    "show_as",
    "smooth",
    "srgb_to_lab",
    "threshold",
    "thresholds",
    "update",
    "watershed",
]
