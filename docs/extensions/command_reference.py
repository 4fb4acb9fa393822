"""Append every command to commands.md, from click's own help, with what they share only once."""

import re

import click
from sphinx.application import Sphinx

from napari_edges.cli.commands import IMAGES_HELP, main

Flag = tuple[str, str]


def escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$])", r"\\\1", text)


def table_of(flags: list[Flag]) -> str:
    rows = ["| Flag | Value | Meaning |", "|---|---|---|"]
    for usage, meaning in flags:
        words = [word.rstrip(",") for word in usage.split() if word != "/"]
        names = " ".join(f"`{word}`" for word in words if word.startswith("-"))
        value = "" if words[-1].startswith("-") else words[-1].strip("[]").replace("|", ", ")
        rows.append(f"| {names} | {escaped(value)} | {escaped(meaning)} |")
    return "\n".join(rows) + "\n" if flags else ""


def append_commands(app: Sphinx, page: str, source: list[str]) -> None:
    if page != "commands":
        return
    context = click.Context(main)
    commands = [main.get_command(context, name) for name in main.list_commands(context)]
    flags = {
        command.name: [
            each.get_help_record(context)
            for each in command.params
            if isinstance(each, click.Option)
        ]
        for command in commands
    }
    shared = [each for each in flags["run"] if each in flags["edges"]]
    source[0] += f"\n## Shared flags\n\n{escaped(IMAGES_HELP)}\n\n{table_of(shared)}"
    kernel = [each for each in flags["gradient"] if each in flags["edges"] and each not in shared]
    kernel = [each for each in kernel if not each[0].startswith(("--kernel", "--mode"))]
    source[0] += f"\n## Kernel flags\n\nThese go with `--kernel`.\n\n{table_of(kernel)}"
    for command in commands:
        usage = " ".join(["napari-edges", command.name, *command.collect_usage_pieces(context)])
        own = table_of([each for each in flags[command.name] if each not in shared + kernel])
        text = command.help.replace(IMAGES_HELP, "")
        source[0] += f"\n## {command.name}\n\n{escaped(text)}\n\n```text\n{usage}\n```\n\n{own}"


def setup(app: Sphinx) -> None:
    app.connect("source-read", append_commands)
