"""What programs written for the first release may rely on, against its lists in `public/`.

Those lists are never edited. Everything in them must still exist as it is, and more may be added.
"""

import ast
import dataclasses
import hashlib
import inspect
import pkgutil
from inspect import Parameter
from pathlib import Path

import click
import numpy as np
import pytest
from napari.components import ViewerModel
from npe2 import PluginManifest

import napari_edges as ne
from napari_edges.cli.commands import main
from napari_edges.kernels import KERNELS
from napari_edges.operators.catalog import OPERATORS
from napari_edges.viewer.tools.looks import LOOKS

HERE = Path(__file__).parent

#: The SHA-256 of each list as released in 198c8e1.
RELEASED = {
    "commands.txt": "46fed0e8918740be812eac42e7f51f0777746048733eb02cea54a943e8915185",
    "python.txt": "d02d2cea464207a85700d57a7432155ad35e056d66e85218f94e7cec3fa77905",
    "widgets.txt": "72cf1fea32148ce53ed9ca299b98b7ee8b34a0ccefe738492b10690882cdfe9d",
    "words.txt": "b6ae6c915808400035c07580d8ce19d96ade87c6477ececc0e612da2db041ebf",
}
#: The one change that was agreed on: these follow from `diameter` unless they are given.
MAY_BE_LEFT_OPEN = [("watershed", name, None) for name in ("kernel", "split", "min_size")]
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def released(name):
    text = (HERE / "public" / name).read_text("utf-8")  # Undoes the line ends of git on Windows.
    assert hashlib.sha256(text.encode()).hexdigest() == RELEASED[name], f"restore {name}"
    return text.splitlines()


def listed_parameters(signature):
    """From a signature's text. Each default is the text of its `repr`."""
    source = f"def function{signature}: pass"
    (function,) = ast.parse(source).body
    given = function.args

    def as_text(node):
        return node and ast.Constant(ast.get_source_segment(source, node))

    given.defaults = [*map(as_text, given.defaults)]
    given.kw_defaults = [*map(as_text, given.kw_defaults)]
    exec(ast.unparse(function), namespace := {})
    return inspect.signature(namespace["function"]).parameters


def signature_breaks(signature, function):
    old, new = listed_parameters(signature), inspect.signature(function).parameters
    for place, (name, was) in enumerate(old.items()):
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
        elif now.kind != was.kind:
            yield f"{name} is no longer {was.kind.description}"
        elif was.kind in POSITIONAL and list(new).index(name) != place:
            yield f"{name} has moved"
        elif (getattr(function, "__name__", ""), name, now.default) in MAY_BE_LEFT_OPEN:
            continue
        elif was.default != (now.empty if now.default is now.empty else repr(now.default)):
            yield f"{name} has another default"
    for name, now in new.items():
        if name not in old and now.default is now.empty and now.kind not in VARIADIC:
            yield f"{name} is new and required"


def python_breaks(lines, names):
    """How `names`, the public objects by their dotted paths, break what `lines` promise."""
    for line in lines:
        path = line.partition("(")[0]
        if path not in names:
            yield f"{path} is gone"
        elif not (signature := line.removeprefix(path)):
            if inspect.isroutine(names[path]):
                yield f"{path} has become a function"
        elif not callable(names[path]):
            yield f"{path} cannot be called"
        else:
            yield from (f"{path}: {each}" for each in signature_breaks(signature, names[path]))


def word_breaks(lines, offered, separator=": "):
    """Each line is a heading and its words. `offered` has today's words by their headings."""
    for line in lines:
        heading, _, words = line.partition(separator)
        if heading not in offered:
            yield f"{heading} is gone"
        else:
            yield from (f"{heading} lacks {w}" for w in words.split() if w not in offered[heading])


def python_names(module=ne, prefix="ne"):
    names = {}
    for name in module.__all__:
        value, path = getattr(module, name), f"{prefix}.{name}"
        names[path] = value
        if inspect.ismodule(value):
            names |= python_names(value, path)
        elif inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in [*dir(value), *(field.name for field in fields)]:
                names[f"{path}.{member}"] = getattr(value, member, None)
    return names


def test_python_names_and_signatures():
    assert list(python_breaks(released("python.txt"), python_names())) == []


def test_words_that_arguments_and_recipes_take():
    offered = {"operator": OPERATORS, "kernel": KERNELS, "look": LOOKS}
    for name, operator in OPERATORS.items():
        offered |= {f"{name} {key}": each.words for key, each in operator.parameters.items()}
    assert list(word_breaks(released("words.txt"), offered)) == []


def test_commands_and_flags():
    context, offered = click.Context(main), {}
    for name in main.list_commands(context):
        flags = [f for f in main.get_command(context, name).params if isinstance(f, click.Option)]
        offered[name] = [word for flag in flags for word in (*flag.opts, *flag.secondary_opts)]
    assert list(word_breaks(released("commands.txt"), offered, separator=" ")) == []


def test_widgets_their_controls_and_samples(qtbot):
    manifest = PluginManifest.from_file(HERE.parent / "napari.yaml").contributions
    classes = {command.id: command.python_name for command in manifest.commands}
    offered = {"sample": [sample.key for sample in manifest.sample_data]}
    for widget in manifest.widgets:
        viewer = ViewerModel()
        viewer.add_labels(np.zeros((2, 8, 8), np.uint8))
        viewer.add_image(np.zeros((2, 8, 8), np.uint8))
        form = pkgutil.resolve_name(classes[widget.command])(viewer)
        qtbot.addWidget(form.native)
        qtbot.waitUntil(lambda form=form: not form.busy, timeout=180_000)
        controls = [each.name for each in form if not each.gui_only]
        assert len(set(controls)) == len(controls), f"{widget.display_name} repeats a name"
        offered[f"{widget.display_name} ({widget.command})"] = controls
    assert list(word_breaks(released("widgets.txt"), offered)) == []


class TestTheCheckItself:
    LINE = "ne.f(image, level=None, *, keep='above')"

    @pytest.mark.parametrize(
        ("function", "expected"),
        [
            (lambda image, level=None, *, keep="above": 0, []),
            (lambda image, level=None, more=1, *, new=2, keep="above", **rest: 0, []),
            (lambda image, level=None: 0, ["keep is gone"]),
            (lambda image, level=None, *, keep="below": 0, ["keep has another default"]),
            (lambda image, level="None", *, keep="above": 0, ["level has another default"]),
            (lambda image, level, *, keep="above": 0, ["level has another default"]),
            (lambda level, image, *, keep="above": 0, ["image has moved", "level has moved"]),
            (lambda image, new=1, level=None, *, keep="above": 0, ["level has moved"]),
            (lambda image, level=None, *, keep="above", new: 0, ["new is new and required"]),
            (
                lambda image, *, level=None, keep="above": 0,
                ["level is no longer positional or keyword"],
            ),
        ],
    )
    def test_a_signature_may_only_gain_optional_arguments(self, function, expected):
        found = python_breaks([self.LINE], {"ne.f": function, "ne.new": print})
        assert list(found) == [f"ne.f: {each}" for each in expected]

    def test_a_name_must_stay_what_it_is(self):
        names = python_names() | {"ne.Curve.closed": lambda self: True, "ne.save": 1}
        del names["ne.edges"]
        assert set(python_breaks(released("python.txt"), names)) >= {
            "ne.Curve.closed has become a function",
            "ne.edges is gone",
            "ne.save cannot be called",
        }

    def test_words_may_only_be_added(self):
        lines = ["mode: wrap mirror", "empty: "]
        assert not list(word_breaks(lines, {"mode": ["mirror", "new", "wrap"], "empty": ["new"]}))
        found = word_breaks(lines, {"mode": ["wrap"]})
        assert list(found) == ["mode lacks mirror", "empty is gone"]

    def test_an_edited_list_is_refused(self, tmp_path, monkeypatch):
        (tmp_path / "public").mkdir()
        shorter = "".join(f"{line}\n" for line in released("words.txt")[1:])
        (tmp_path / "public" / "words.txt").write_text(shorter, "utf-8")
        monkeypatch.setitem(globals(), "HERE", tmp_path)
        with pytest.raises(AssertionError, match="restore words"):
            released("words.txt")
