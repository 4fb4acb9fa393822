"""All front ends give the same values, axes and units, or refuse for the same cause.

`Pipeline.run` is what the others are compared with. `front_ends.py` drives them.
"""

import re
import warnings
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache

import front_ends
import numpy as np
import pandas
import pytest
from cases import FOLLOWS, GENERAL, OF_LINES
from front_ends import FRAME, FolderError, Job, Scene, Step
from outlined import model_for
from reference import assert_close, distance_from, noise
from scipy import special

import napari_edges as ne

pytestmark = pytest.mark.usefixtures("small_blocks")


#: What `Pipeline.run` refuses, as patterns of "recipe/scene". All else must give a result.
REFUSALS = {
    "2 filtered axes|weights": [
        f"{recipe}/volume*"
        for recipe in [
            "*boundaries",
            "caliper",
            "contours",
            "correlate",
            "gradient_direction",
            "lines",
            "predict",
            *FOLLOWS,
        ]
    ],
    "channel": [
        f"{recipe}/{scene}*"
        for recipe in ["srgb_to_lab", "joined-channels"]
        for scene in ["gray", "movie", "volume"]
    ],
    "no pixel size": [
        f"*-in-um/{scene}" for scene in ["gray", "rgb", "channels", "movie", "volume"]
    ],
}

FRONT_ENDS = {
    "run": front_ends.in_memory,
    "lazy": front_ends.lazily,
    "viewer": front_ends.in_viewer,
    "script": front_ends.by_script,
    "preview": front_ends.in_preview,
    "folder": front_ends.in_folder,
}


def blob(center, radius, shape=(24, 30), seed=0):
    """A bright disk or ball in slight noise, which leaves no ties for rounding to break."""
    rim = special.erfc(distance_from(center, shape) - radius)
    return np.uint8(30 + 90 * rim + 2 * noise(*shape, seed=seed))


PLANES = np.stack([blob((11.3, 12.6 + 2 * n), 7 - n, seed=n) for n in range(3)])
BALL = blob((6.3, 8.3, 10.6), 5, (14, 18, 22))
PIXELS = {"Y": 0.5, "X": 0.5}

SCENES = {
    "gray": Scene(PLANES[0], "YX"),
    "gray-nm": Scene(PLANES[0], "YX", {"Y": 400.0, "X": 250.0}, "nm"),
    "rgb": Scene(np.stack(PLANES, axis=-1), "YXS"),
    "rgb-um": Scene(np.stack(PLANES, axis=-1), "YXS", PIXELS, "um"),
    "channels": Scene(PLANES, "CYX"),
    "channels-um": Scene(PLANES, "CYX", PIXELS, "um"),
    "movie": Scene(PLANES, "TYX"),
    "movie-um": Scene(PLANES, "TYX", PIXELS, "um"),
    "volume": Scene(BALL, "ZYX"),
    "volume-um": Scene(BALL, "ZYX", {"Z": 0.6, **PIXELS}, "um"),
}


@cache
def with_a_line(scene):
    """It takes the place of the disk, a little aslant. Each channel or frame has its own."""
    grids = dict(zip(scene.axes, np.indices(scene.data.shape), strict=True))
    shift = sum(grids[axis] for axis in scene.axes if axis in "TCS") / 4
    across = np.hypot(grids["Y"] - 8.3 - grids["X"] / 7 - shift, grids.get("Z", 6) - 6)
    line = (90 - 40 * shift) * special.erfc(across - 2)
    return replace(scene, data=np.uint8(30 + line + 2 * noise(*line.shape)))


IN_COLOR = model_for(3).replace()


@pytest.fixture(autouse=True, scope="module")
def saved_model(tmp_path_factory):
    """A script reads it from its file."""
    IN_COLOR.save(tmp_path_factory.mktemp("model") / "color.edges-model")


def step(operator, input="image", name=None, unit=None, **parameters):
    return Step(name or operator.replace("_", "-"), operator, parameters, input, unit)


def alone(operator, scene):
    """An operator with its required arguments, after a step that makes its input if need be."""
    required = {
        "caliper": {"start": (11, 1), "end": (12, 28)},
        "correlate": {"weights": "binomial"},
        "directional_derivative": {"direction": (1, 2, -2)[: len(scene.layout["axes"])]},
        "predict": {"model": model_for() if scene.layout["channel_axis"] is None else IN_COLOR},
        "hysteresis": {"low": 80, "high": 150},
        # A file or a layer says that it is sRGB, and an array cannot.
        "boundaries": {"rgb": "S" in scene.axes},
    }.get(operator, {})
    if operator == "snap":
        return [step("watershed"), step(operator, "watershed", image={"input": "image"})]
    if operator == "select":
        ranges = {"table": {"input": "measure"}, "where": "centroid_y > 3"}
        return [*alone("measure", scene), step(operator, "watershed", **ranges)]
    needs = {"regions": "edges", "measure": "watershed", "ring": "watershed"}
    if before := (needs | FOLLOWS).get(operator):
        return [step(before), step(operator, before)]
    return [step(operator, **required)]


IMAGE = {"input": "image"}
PHYSICAL = ne.Gaussian(0.8, physical=True)
CHAINS = {
    "signed-boundaries": [
        step("correlate", weights="laplacian-4"),
        step("boundaries", "correlate"),
    ],
    "measured-regions": [
        step("edges"),
        step("regions", "edges", image=IMAGE),
        step("measure", "regions", image=IMAGE),
    ],
    "ring-in-um": [
        step("watershed"),
        step("ring", "watershed", unit="um", outer=1.5, physical=True),
    ],
    "smoothed-gradient": [step("gradient"), step("smooth", "gradient")],
    "masked-edges": [step("threshold", level=100), step("edges", mask={"input": "threshold"})],
    "joined-channels": [
        step("pick_channel", name="last", channel=2),
        step("pick_channel", name="first", channel=0),
        step("gradient_magnitude", ["last", "first"]),
    ],
    "thresholds-in-um": [step("edges", unit="um", low=25, high=50)],
    "thresholds-on-slopes-in-um": [
        step("gradient_magnitude"),
        step("edges", "gradient-magnitude", unit="um", low=10, high=20),
    ],
    "sigma-in-um": [step("smooth", unit="um", kernel=PHYSICAL)],
    "physical-sigma": [step("gradient_magnitude", kernel=PHYSICAL)],
    "hysteresis-in-um": [
        step("edge_strength"),
        step("hysteresis", "edge-strength", unit="um", low=20, high=40),
    ],
    "gray-background": [
        step("gradient_magnitude"),
        step("remove_background", background={"input": "gradient-magnitude"}),
    ],
}


def scenes_for(job):
    """By its name, so that a further one changes no other's cases."""
    names = list(SCENES)
    pairs = zip(names[::2], names[1::2], strict=True)
    return [pair[turn % 2] for turn, pair in enumerate(pairs, len(job))]


def all_jobs():
    """Each meets each kind of image once, calibrated by turns. Those in µm meet all scenes."""
    for operator in sorted(GENERAL):
        for name in scenes_for(operator):
            scene = with_a_line(SCENES[name]) if operator in OF_LINES else SCENES[name]
            yield f"{operator}/{name}", Job(alone(operator, scene), scene)
    for chain, steps in CHAINS.items():
        for name in SCENES if chain.endswith("-in-um") else scenes_for(chain):
            yield f"{chain}/{name}", Job(steps, SCENES[name])


JOBS = dict(all_jobs())
#: They read curves or a table, so their preview is of all frames.
UNCUT = *FOLLOWS, "select"


def keys_for(name, table):
    return [key for key, patterns in table.items() if any(fnmatchcase(name, p) for p in patterns)]


def front_ends_for(job):
    """A form has no unit to choose, so a step that names one has no preview."""
    return [name for name in FRONT_ENDS if not (name == "preview" and job.steps[-1].unit)]


@cache
def outcome(front_end, job):
    """A result, or the cause of a refusal without the step that a pipeline names before it."""
    try:
        with warnings.catch_warnings():
            if job.steps[-1].parameters.get("kernel") == PHYSICAL and not job.scene.unit:
                warnings.simplefilter("ignore", UserWarning)
            return FRONT_ENDS[front_end](job)
    except (ValueError, TypeError, FolderError) as error:
        return re.sub(r"^step '[^']*': ", "", str(error))


def result_of(front_end, job):
    result = outcome(front_end, job)
    assert not isinstance(result, str), f"{front_end} refuses: {result}"
    return result


def assert_same(actual, expected, share):
    if isinstance(expected, pandas.DataFrame):
        pandas.testing.assert_frame_equal(
            actual, expected, check_dtype=False, rtol=share, atol=share
        )
    else:  # A file has 255 for true.
        assert_close(actual != 0 if expected.dtype == bool else actual, expected, share)


@pytest.mark.parametrize(
    ("name", "front_end"), [(name, each) for name in JOBS for each in front_ends_for(JOBS[name])]
)
def test_values_axes_and_units_or_the_cause_of_a_refusal(name, front_end):
    """In one test, so that a job's results are made once, by one worker."""
    job, causes = JOBS[name], keys_for(name, REFUSALS)
    if causes:
        assert re.search(causes[0], outcome("run", job))
        assert outcome(front_end, job) == outcome("run", job)
    elif front_end == "run":  # There is something to compare.
        assert len(np.unique(np.array(result_of("run", job).values, float))) > 1
    else:
        assert_values(job, front_end)
        if front_end in ("viewer", "preview", "folder"):
            assert_axes_and_units(job, front_end)


def assert_values(job, front_end):
    expected = result_of("run", job)
    actual, share = result_of(front_end, job), 1e-4 if front_end == "lazy" else 1e-6
    values, wanted = actual.values, expected.values
    if front_end == "preview" and values is None:
        values, wanted = actual.marks, result_of("viewer", job).marks
        if "T" in job.scene.axes:
            wanted = wanted[wanted[0] == FRAME].reset_index(drop=True)
            # A preview counts frames from its own, and numbers its objects anew.
            values, wanted = (
                t.drop(columns=[0, "frame"], errors="ignore") for t in (values, wanted)
            )
    elif front_end == "preview" and "T" in job.scene.axes and job.steps[-1].operator not in UNCUT:
        values, wanted = values.squeeze(), wanted[..., FRAME, :, :]
    assert_same(values, wanted, share)


def assert_axes_and_units(job, front_end):
    result = result_of(front_end, job)
    assert result.unit == job.scene.unit
    assert result.axes is None or result.spacing == pytest.approx(job.scene.spacing)
    if front_end != "preview" or "T" not in job.scene.axes:
        assert result.axes == result_of("viewer", job).axes
    if job.steps[0].operator in ("gradient", "hessian") and job.scene.axes == "YX":
        assert result.axes == "CYX"


def test_lengths_in_a_recipe_are_converted_to_the_unit_of_the_image():
    image, spacing = PLANES[0], (400, 250)
    found = result_of("run", JOBS["thresholds-in-um/gray-nm"]).values
    assert_same(found, ne.edges(image, low=0.025, high=0.05, spacing=spacing), 0)
    smoothed = result_of("run", JOBS["sigma-in-um/gray-nm"]).values
    assert_same(smoothed, ne.smooth(image, ne.Gaussian(800 / 250), spacing=spacing), 1e-6)


@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_a_physical_sigma_without_a_pixel_size_counts_pixels_and_says_so_once(front_end):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = FRONT_ENDS[front_end](Job(CHAINS["physical-sigma"], SCENES["gray"]))
    assert_same(result.values, ne.gradient_magnitude(PLANES[0], ne.Gaussian(0.8)), 1e-4)
    warned = [each.message for each in caught if issubclass(each.category, UserWarning)]
    assert len([*warned, *result.notices]) == 1
