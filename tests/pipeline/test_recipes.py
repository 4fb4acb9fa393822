"""Recipes without a viewer: files, runs and scripts."""

import json

import numpy as np
import pytest
from cases import ON_ARRAYS
from outlined import model_if_needed
from reference import disk, noise
from skimage import data

import napari_edges as ne

HANDWRITTEN = """{"format": 1, "steps": [
  {"name": "sharp", "operator": "shock", "parameters": {"iterations": 10}},
  {"name": "outline", "operator": "edges", "input": "sharp",
   "parameters": {"kernel": {"type": "deriche", "sigma": 2}}}]}
"""
COINS = data.coins()[:90, :120]


@pytest.fixture
def load(tmp_path):
    def load(recipe, encoding="utf-8"):
        path = tmp_path / "my.edges.json"
        text = recipe if isinstance(recipe, str) else json.dumps({"format": 1, "steps": recipe})
        path.write_bytes(text.encode(encoding))
        return ne.Pipeline.load(path)

    return load


def from_script(pipeline):
    namespace = {}
    exec(pipeline.to_script(), namespace)
    return namespace["run"]


def assert_same(results, expected):
    assert list(results) == list(expected)
    for name in expected:
        np.testing.assert_array_equal(results[name], expected[name])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_handwritten_recipe_equals_the_calls(load, encoding, newline):
    pipeline = load(HANDWRITTEN.replace("\n", newline), encoding)
    sharp = ne.shock(COINS, iterations=10)
    expected = {"sharp": sharp, "outline": ne.edges(sharp, ne.Deriche(2))}
    assert_same(pipeline.run(COINS), expected)
    assert_same(from_script(pipeline)(COINS), expected)


@pytest.mark.parametrize(
    "operator",
    [each for each in ON_ARRAYS.values() if each.result.is_image and each.name != "srgb_to_lab"],
    ids=lambda each: each.name,
)
def test_every_operator_is_saved_in_full_and_replayed(operator, tmp_path):
    needed = {"direction": (1, 2), "weights": np.array([[1, 2.5], [0, -1]])}
    needed |= {"low": 100, "high": 150} if operator.name == "hysteresis" else {}
    given = {name: value for name, value in needed.items() if name in operator.parameters}
    given |= model_if_needed(operator)
    path = tmp_path / "a.edges.json"
    image = {"image": {"input": "image"}} if operator.name == "snap" else {}
    ne.Pipeline().add("result", operator.name, **given, **image).save(path)
    (step,) = json.loads(path.read_text())["steps"]
    assert list(step["parameters"]) == list(operator.parameters)
    expected = {"result": operator.function(COINS, **given, **dict.fromkeys(image, COINS))}
    assert_same(ne.Pipeline.load(path).run(COINS), expected)
    assert_same(from_script(ne.Pipeline.load(path))(COINS), expected)


def test_saving_again_changes_nothing(load, tmp_path):
    steps = [
        {"operator": "smooth", "parameters": {"kernel": {"type": "shen-castan", "alpha": 0.5}}},
        {"name": "ü", "operator": "edges", "input": ["image", "smooth"], "take": "planes",
         "unit": "nm", "axes": [-3, -1], "parameters": {"kernel": "mdif", "low": 0.0004}},
    ]  # fmt: skip
    first, second = tmp_path / "1.json", tmp_path / "2.json"
    load(steps).save(first)
    ne.Pipeline.load(first).save(second)
    assert first.read_bytes() == second.read_bytes()
    smooth, edges = json.loads(first.read_bytes())["steps"]
    assert smooth["parameters"]["kernel"] == {"type": "shen-castan", "sigma": 2, "physical": False}
    assert (edges["unit"], edges["axes"], edges["parameters"]["low"]) == ("nm", [-3, -1], 0.0004)


def test_axes_follow_results_that_gain_and_lose_some():
    movie = noise(3, 4, 20, 21)
    pipeline = (
        ne.Pipeline().add("slopes", "gradient").add("size", "gradient_magnitude", input="slopes")
    )
    results = pipeline.add("soft", "smooth", input="size").run(
        movie, axes=(2, 3), channel_axis=0, spacing=(2, 1)
    )
    slopes = ne.gradient(movie, axes=(2, 3), spacing=(2, 1))
    size = ne.gradient_magnitude(slopes, axes=(3, 4), channel_axis=1, spacing=(2, 1))
    assert_same(
        results,
        {"slopes": slopes, "size": size, "soft": ne.smooth(size, axes=(2, 3), spacing=(2, 1))},
    )


def test_further_sources_as_channels_and_as_a_region():
    other, region = COINS[::-1], disk(40, 120)[:90] > 0
    pipeline = ne.Pipeline(inputs=["second", "region"])
    pipeline.add("outline", "edges", input=["image", "second"], mask={"input": "region"})
    expected = {"outline": ne.edges([COINS, other], channel_axis=0, mask=region)}
    assert_same(pipeline.run(COINS, inputs={"second": other, "region": region}), expected)
    assert_same(from_script(pipeline)(COINS, other, region), expected)
    with pytest.raises(ValueError, match="step 'outline' needs the input 'region'"):
        pipeline.run(COINS, inputs={"second": other})
    with pytest.raises(ValueError, match="Did you mean 'region'"):
        pipeline.run(COINS, inputs={"second": other, "regio": region})
    with pytest.raises(ValueError, match="'second' does not have the shape"):
        pipeline.run(COINS, inputs={"second": other[1:], "region": region})


def test_a_step_takes_what_it_says_or_refuses():
    def run(image, options, **step):
        return ne.Pipeline().add("m", "gradient_magnitude", **step).run(image, **options)["m"]

    stack = noise(5, 12, 13)
    planes = ne.gradient_magnitude(stack, axes=(1, 2), spacing=2)
    assert np.array_equal(run(stack, {"spacing": (9, 2, 2)}, take="planes"), planes)
    assert np.array_equal(run(stack, {"spacing": (2, 2)}, take="planes"), planes)
    assert np.array_equal(run(stack, {"spacing": 2, "channel_axis": 0}, channels="apart"), planes)
    assert np.array_equal(run(stack[None], {}, take="volumes")[0], ne.gradient_magnitude(stack))
    with pytest.raises(ValueError, match="step 'm': it takes volumes, but the image has only 2"):
        run(stack, {"axes": (1, 2)}, take="volumes")
    with pytest.raises(ValueError, match="pass channel_axis"):
        run(stack, {}, take="planes", channels="together")


@pytest.mark.parametrize(("spacing", "unit"), [(0.5, None), (0.5, "µm"), (500, "nm"), (5e-4, "mm")])
def test_units_are_converted(spacing, unit):
    pipeline = ne.Pipeline().add(
        "m", "gradient_magnitude", kernel=ne.Deriche(1, physical=True), unit="um"
    )
    pipeline.add("a", "edges", low=8, unit="um").add("b", "edges", low=4, unit="pixel")
    pipeline.add("c", "edges", input="m", low=2, unit="um")
    results = pipeline.run(COINS / 1, spacing=spacing, unit=unit)
    slope = ne.gradient_magnitude(COINS / 1, ne.Deriche(2))
    np.testing.assert_allclose(results["m"] * spacing, slope)
    assert np.array_equal(results["a"], ne.edges(COINS / 1, low=4))
    assert np.array_equal(results["b"], results["a"])
    assert np.array_equal(results["c"], ne.edges(slope, low=0.5))
    with pytest.raises(ValueError, match=r"step 'm'.* in um, but the image has no pixel size"):
        pipeline.run(COINS)


def test_steps_can_stand_in_any_order(load):
    steps = [{"name": "b", "operator": "edges", "input": "a"}, {"name": "a", "operator": "smooth"}]
    assert np.array_equal(load(steps).run(COINS)["b"], ne.edges(ne.smooth(COINS)))


def edges(**entry):
    return [{"name": "outline", "operator": "edges", **entry}]


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        (edges(operator="edgs"), "step 'outline'.*Did you mean 'edges'"),
        (edges(operator="os.system"), "step 'outline': the operator must be one of"),
        (edges(parameters={"hihg": 1}), "step 'outline'.*Did you mean 'high'"),
        (edges(parameters={"sigma": 1}), "sigma belongs inside the kernel"),
        (edges(parameters={"high": "3"}), "step 'outline': high must be a number"),
        (edges(parameters={"method": "maxim"}), "Did you mean 'maxima'"),
        (edges(parameters={"kernel": {"type": "derich"}}), "Did you mean 'deriche'"),
        (edges(parameters={"kernel": {"type": "deriche", "sigm": 1}}), "Did you mean 'sigma'"),
        (edges(parameters={"kernel": {"sigma": 1}}), 'needs a "type"'),
        (edges(parameters={"mask": "roi"}), '{"input": "roi"}'),
        (edges(parameters={"mask": {"input": "roi"}}), "step 'outline': its input 'roi'"),
        (edges(input="imag"), "step 'outline'.*Did you mean 'image'"),
        (edges(input=[]), "a name or a list of names"),
        (edges(params={}), "Did you mean 'parameters'"),
        (edges(unit="2**9**9 m"), "is no unit"),
        (edges(unit="second"), "use a unit of length"),
        (edges(input="b") + edges(name="b", input="outline"), "'outline'.*'b'.*cycle"),
        (edges() + edges(), "'outline' is used twice"),
        (edges(name="image"), "is the source's"),
        ([], "1 to 1000 steps"),
        ('{"format": 5, "graph": 1}', "format 5.*install a newer"),
        ('{"format": 1, "format": 1}', "stands twice"),
        ('{"format": 1,\n "steps": [],}', "not valid JSON.*line 2"),
        ("", "not valid JSON"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_a_mistake_is_named_before_any_work(load, recipe, message):
    with pytest.raises(ValueError, match=f"^my.edges.json: .*{message}"):
        load(recipe)


def test_names_stay_text_in_a_script():
    names = ['"""\nraise SystemExit #', "class", "ne", "细胞", "2 µm", "a b", "a_b", "'; 1/0; '"]
    pipeline = ne.Pipeline(inputs=["it's\nhere"])
    for name in names:
        pipeline.add(name, "edges", kernel="sobel", mask={"input": "it's\nhere"})
    assert_same(from_script(pipeline)(COINS, True), dict.fromkeys(names, ne.edges(COINS, "sobel")))


def test_a_failed_save_keeps_the_old_file(tmp_path):
    path = tmp_path / "a.edges.json"
    path.write_text("old")
    with pytest.raises(ValueError, match="step 'e': mask is an array too large"):
        ne.Pipeline().add("e", "edges", mask=np.ones((99, 99))).save(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
