from . import io, metrics
from .core.errors import InputError, InputTypeError
from .engine.threads import max_threads
from .kernels import Deriche, Gaussian, Kernel, Lagrange, RotationAveraged, ShenCastan
from .operators.boundaries import boundaries
from .operators.caliper import caliper
from .operators.correlate import correlate
from .operators.derivatives import directional_derivative, gradient, hessian, laplacian, smooth
from .operators.edges.contours import contours, edge_points
from .operators.edges.detect import edge_strength, edges, hysteresis, thresholds
from .operators.gauging.align import align
from .operators.gauging.between import between
from .operators.gauging.check import check
from .operators.gauging.fit import fit
from .operators.gauging.gauge import gauge
from .operators.gradient import (
    gradient_direction,
    gradient_magnitude,
    second_directional_derivative,
)
from .operators.learning.predict import predict
from .operators.learning.train import train
from .operators.lines.strength import line_strength
from .operators.lines.tracing import line_mask, line_summary, lines
from .operators.measuring.measure import measure
from .operators.measuring.ring import ring
from .operators.measuring.select import select
from .operators.preprocess import logarithm, pick_channel, remove_background, srgb_to_lab, threshold
from .operators.segmentation.regions import regions
from .operators.segmentation.snap import snap
from .operators.segmentation.watershed import watershed
from .operators.shock import shock
from .operators.trace import trace
from .pipeline.pipeline import Pipeline
from .results.curves import Contours, Curve
from .results.lines import Line, Lines
from .results.model import Model
from .results.points import EdgePoints
from .results.readings import CaliperReading
from .viewer.api import apply, update
from .viewer.files.save import exact, save
from .viewer.tools.show_as import show_as
from .viewer.workspace.api import open_workspace, save_workspace

__version__: str
__all__ = [
    "CaliperReading",
    "Contours",
    "Curve",
    "Deriche",
    "EdgePoints",
    "Gaussian",
    "InputError",
    "InputTypeError",
    "Kernel",
    "Lagrange",
    "Line",
    "Lines",
    "Model",
    "Pipeline",
    "RotationAveraged",
    "ShenCastan",
    "align",
    "apply",
    "between",
    "boundaries",
    "caliper",
    "check",
    "contours",
    "correlate",
    "directional_derivative",
    "edge_points",
    "edge_strength",
    "edges",
    "exact",
    "fit",
    "gauge",
    "gradient",
    "gradient_direction",
    "gradient_magnitude",
    "hessian",
    "hysteresis",
    "io",
    "laplacian",
    "line_mask",
    "line_strength",
    "line_summary",
    "lines",
    "logarithm",
    "max_threads",
    "measure",
    "metrics",
    "open_workspace",
    "pick_channel",
    "predict",
    "regions",
    "remove_background",
    "ring",
    "save",
    "save_workspace",
    "second_directional_derivative",
    "select",
    "shock",
    "show_as",
    "smooth",
    "snap",
    "srgb_to_lab",
    "threshold",
    "thresholds",
    "trace",
    "train",
    "update",
    "watershed",
]
