"""Pass or fail."""

from typing import Annotated, Any

import numpy as np

from ...core import checks
from ...core.errors import InputError, InputTypeError
from ...core.operator import Arguments
from ...core.parameters import Option
from ...results import types
from ...results.dimensions import VERDICT
from ..declaration import Measurements, Table, operator


def _power(parameters: Arguments) -> int:
    """That of length in the column, whichever kind of table has it."""
    column = parameters["column"]
    kinds = (types.TABLE, types.READING, types.LINES)
    return next(filter(None, (kind.column_powers([column]).get(column) for kind in kinds)), 0)


@operator("check", types.TABLE, label="pass or fail")
def check(
    table: Measurements,
    column: str,
    nominal: Annotated[float, Option(power=_power)],
    tolerance: Annotated[float, Option(min=0, power=_power)],
) -> Table:
    """Say for each row of a table whether a value is within its tolerance.

    Parameters
    ----------
    table : pandas.DataFrame
        Or a result that has one, such as a caliper's reading.
    column : str
        The name of the value, such as "diameter".
    nominal : float
        What it should be, in the table's unit. For a form error such as roundness, 0.
    tolerance : float
        How far from that it may be, either way.

    Returns
    -------
    table : pandas.DataFrame
        A copy with a column such as ``diameter_check``, which says "pass" or "fail". A missing
        value fails. The angles of a shape are alike if they differ by half a turn.

    Examples
    --------
    >>> import pandas
    >>> holes = pandas.DataFrame({"diameter": [9.98, 10.06, None]})
    >>> check(holes, "diameter", 10, 0.05)["diameter_check"].tolist()
    ['pass', 'fail', 'fail']
    """
    import pandas

    rows: Any = table if isinstance(table, pandas.DataFrame) else getattr(table, "table", None)
    if not isinstance(rows := rows() if callable(rows) else rows, pandas.DataFrame):
        raise InputTypeError(f"table must be a table, got {type(table).__name__}", "", "table")
    checks.choice("column", column, map(str, rows.columns))
    if not pandas.api.types.is_numeric_dtype(rows[column]):
        raise InputError(f"the column {column!r} holds no numbers", parameter="column")
    nominal, tolerance = checks.number("nominal", nominal), checks.number("tolerance", tolerance, 0)
    errors = rows[column].to_numpy(float, na_value=np.nan) - nominal
    if column in ("angle", "orientation"):
        turn = 360 if "pivot_y" in rows else 180
        errors = (errors + turn / 2) % turn - turn / 2
    # A value on the limit passes, however its decimals were rounded.
    is_within = np.abs(errors) <= tolerance + 1e-12 * abs(nominal)
    checked = rows.drop(columns=column + VERDICT, errors="ignore")
    last = max(checked.columns.get_indexer([column, f"{column}_sd"]))
    checked.insert(int(last) + 1, column + VERDICT, np.where(is_within, "pass", "fail"))
    return checked
