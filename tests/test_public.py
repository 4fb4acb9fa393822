"""What programs may rely on, against the lists in `public/`.

A release may add lines to them, and optional arguments to a line. It removes and changes nothing.
"""

import dataclasses
import inspect
import pkgutil
from pathlib import Path

import click
import numpy as np
from napari.components import ViewerModel
from npe2 import PluginManifest

import napari_edges as ne
from napari_edges.cli.commands import main
from napari_edges.kernels import KERNELS
from napari_edges.operators.catalog import OPERATORS
from napari_edges.viewer.tools.looks import LOOKS

HERE = Path(__file__).parent


def assert_listed(lines, name):
    assert list(lines) == (HERE / "public" / name).read_text("utf-8").splitlines()


def signature(function):
    """Without annotations, whose spelling depends on Python and NumPy."""
    full = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in full.parameters.values()]
    return str(full.replace(parameters=bare, return_annotation=full.empty))


def members(kind):
    ours = [each for each in kind.__mro__ if each.__module__.startswith("napari_edges")]
    names = {name for each in ours for name in vars(each)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for name in sorted(name for name in names if not name.startswith("_")):
        value = getattr(kind, name, None)
        yield name + (signature(value) if inspect.isroutine(value) else "")


def python_names(module, prefix):
    for name in sorted(module.__all__):
        value, path = getattr(module, name), f"{prefix}.{name}"
        if inspect.ismodule(value):
            yield from python_names(value, path)
        elif inspect.isclass(value):
            # Results are only ever made by the library.
            is_made_by_users = value in (*KERNELS.values(), ne.Pipeline)
            yield path + (signature(value) if is_made_by_users else "")
            yield from (f"{path}.{member}" for member in members(value))
        else:
            yield path + signature(value)


def test_python_names_and_signatures():
    assert_listed(python_names(ne, "ne"), "python.txt")


def test_words_that_arguments_and_recipes_take():
    lines = [f"operator: {name}" for name in sorted(OPERATORS)]
    lines += [f"kernel: {name}" for name in KERNELS] + [f"look: {name}" for name in LOOKS]
    for name, operator in sorted(OPERATORS.items()):
        choices = {key: each.words for key, each in operator.parameters.items()}
        lines += [f"{name} {key}: {' '.join(words)}" for key, words in choices.items() if words]
    assert_listed(lines, "words.txt")


def test_commands_and_flags():
    context, lines = click.Context(main), []
    for name in main.list_commands(context):
        flags = [f for f in main.get_command(context, name).params if isinstance(f, click.Option)]
        lines.append(" ".join([name, *(w for f in flags for w in (*f.opts, *f.secondary_opts))]))
    assert_listed(lines, "commands.txt")


def test_widgets_their_controls_and_samples(qtbot):
    offered = PluginManifest.from_file(HERE.parent / "napari.yaml").contributions
    classes = {command.id: command.python_name for command in offered.commands}
    lines = [f"sample: {sample.key}" for sample in offered.sample_data]
    for widget in offered.widgets:
        viewer = ViewerModel()
        viewer.add_labels(np.zeros((2, 8, 8), np.uint8))
        viewer.add_image(np.zeros((2, 8, 8), np.uint8))
        form = pkgutil.resolve_name(classes[widget.command])(viewer)
        qtbot.addWidget(form.native)
        qtbot.waitUntil(lambda form=form: not form.busy, timeout=180_000)
        controls = sorted(each.name for each in form if each.name and not each.gui_only)
        lines.append(f"{widget.display_name} ({widget.command}): {' '.join(controls)}")
    assert_listed(lines, "widgets.txt")
