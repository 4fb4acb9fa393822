"""The subcommand `compile`, which fills numba's cache ahead of the first use."""

import warnings
from contextlib import suppress

import click
import numpy as np
from tqdm import tqdm

from ..core.errors import InputError
from ..engine.borders import extend
from ..engine.cache import CheckedCache
from ..operators import catalog
from ..operators.learning.train import train
from ..operators.warm_up import usual_cases
from .flags import dashed


@click.command("compile")
@click.argument("names", nargs=-1, metavar="[OPERATORS]...")
def compile_operators(names: tuple[str, ...]) -> None:
    """Compile the filters now, so that no first use waits for that.

    It covers gray planes, color planes and volumes, for the OPERATORS that you name or else for
    all, which takes some minutes. What is compiled is kept, also if you interrupt it.
    """
    operators = [catalog.find(name.replace("-", "_")) for name in names or catalog.OPERATORS]
    _check_cache()
    cases = [list(usual_cases(operator)) for operator in operators]
    with tqdm(
        total=sum(map(len, cases)), unit="case", disable=None, leave=False, smoothing=0
    ) as bar:
        for number, (operator, own) in enumerate(zip(operators, cases, strict=True), 1):
            bar.set_description(dashed(operator.name))
            if bar.disable:
                click.echo(f"[{number}/{len(operators)}] {dashed(operator.name)}")
            for case in own:
                # What is said of a made-up image is of no use to anyone.
                with suppress(InputError), warnings.catch_warnings(action="ignore"):
                    case.run(side=max(case.layout.shape))
                bar.update()
    if not names:
        train(np.eye(16), np.eye(16))
    click.echo("Compiled.")


def _check_cache() -> None:
    try:
        CheckedCache(extend)  # numba looks for a folder for any function of the engine.
    except (RuntimeError, OSError):
        raise InputError(
            "there is no folder in which to keep compiled code",
            "set NUMBA_CACHE_DIR to one that you can write to",
        ) from None
