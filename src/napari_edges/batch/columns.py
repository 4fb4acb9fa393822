"""Which columns of a table are measurements, for the summary and the report."""

import re
from typing import TYPE_CHECKING

from ..results.dimensions import VERDICT

if TYPE_CHECKING:
    from pandas import DataFrame

#: Numbers that only name or place a row. An orientation wraps around, and so has no plain mean.
_NO_MEASUREMENT = re.compile(
    r"frame|plane|label|parent|curve|line|point|network|reason|time(_\w+)?"
    r"|orientation|center_correlation"
    r"|(centroid|center|pivot|position|normal|from|to|start|end)(_[zyx]|_\d+|_junction)?"
)


def measured_columns(table: "DataFrame") -> list[str]:
    """Those whose mean says something, so also no uncertainty of another column."""
    return [
        name
        for name, dtype in table.dtypes.items()
        if isinstance(name, str)
        and dtype.kind in "iuf"
        and not _NO_MEASUREMENT.fullmatch(name)
        and not (name.endswith("_sd") and name.removesuffix("_sd") in table)
    ]


def verdict_columns(table: "DataFrame") -> list[str]:
    """Those that say "pass" or "fail"."""
    return [name for name in map(str, table.columns) if name.endswith(VERDICT)]


def count_of(table: "DataFrame") -> int:
    """A gauge that finds nothing has a row with no numbers, which does not count."""
    columns = measured_columns(table)
    has_gaps = columns and table[columns[0]].hasnans  # Most have none, and are quick to count.
    return int(table[columns].notna().any(axis=1).sum()) if has_gaps else len(table)
