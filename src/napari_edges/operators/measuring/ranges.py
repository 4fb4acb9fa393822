"""Ranges of a table's columns, as people type them: ``50 <= area <= 400 and mean > 10``."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...core import checks
from ...core.errors import InputError, InputTypeError
from ...engine.regions import Mask
from ...results import types

if TYPE_CHECKING:
    from pandas import DataFrame

_NUMBER, _COLUMN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", r"[^\W\d]\w*"
_SIGN = r"[<>=]=?|[≤≥]"
_CLAUSE = re.compile(rf"(?:({_NUMBER}) ?({_SIGN}) ?)?({_COLUMN})(?: ?({_SIGN}) ?({_NUMBER}))?")
_NEGATION = re.compile(rf"not ({_COLUMN})")
_SPELLINGS = {"≤": "<=", "≥": ">=", "=": "=="}
_MIRRORED = str.maketrans("<>", "><")
_TESTS: dict[str, Any] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
}
_FORM = "write ranges such as 'area > 50 and 0.8 <= circularity <= 1 and not touches_border'"


class Limit(NamedTuple):
    column: str
    sign: str
    value: float


def limits_in(text: object) -> list[Limit]:
    """
    >>> [tuple(each) for each in limits_in("5 < area ≤ 9 and not touches_border")]
    [('area', '>', 5.0), ('area', '<=', 9.0), ('touches_border', '==', 0.0)]
    """
    if not isinstance(text, str):
        raise InputTypeError(f"where must be text, got {text!r}", _FORM, "where")
    limits = []
    for clause in " ".join(text.split()).split(" and ") if text.strip() else ():
        if found := _NEGATION.fullmatch(clause):
            limits.append(Limit(found[1], "==", 0.0))
            continue
        if not (found := _CLAUSE.fullmatch(clause)):
            raise InputError(f"cannot read {clause!r} as a range", _FORM, "where")
        before, first_sign, column, sign, after = (_SPELLINGS.get(x, x) for x in found.groups())
        if before:
            limits.append(Limit(column, first_sign.translate(_MIRRORED), float(before)))
        if after or not before:
            limits.append(Limit(column, sign or "==", float(after or 1)))
    for limit in (each for each in limits if not math.isfinite(each.value)):
        raise InputError(f"the limit of {limit.column} is too large", parameter="where")
    return limits


def text_of(limits: Sequence[Limit]) -> str:
    """
    >>> text_of(limits_in("area>=5 and area<9.5 and touches_border = 0"))
    '5 <= area < 9.5 and not touches_border'
    """
    clauses: list[str] = []
    for before, (column, sign, value) in zip([None, *limits], limits, strict=False):
        if before and before.column == column and before.sign[0] + sign[0] == "><":
            low = f"{before.value:.12g} {before.sign.translate(_MIRRORED)}"
            clauses[-1] = f"{low} {column} {sign} {value:.12g}"
        else:
            is_negation = (sign, value) == ("==", 0)
            clauses.append(f"not {column}" if is_negation else f"{column} {sign} {value:.12g}")
    return " and ".join(clauses)


def rows_within(table: "DataFrame", limits: Sequence[Limit]) -> Mask:
    """A missing value is in no range."""
    from pandas.api.types import is_numeric_dtype

    is_kept = np.ones(len(table), bool)
    for column, sign, value in limits:
        checks.choice("where", column, map(str, table.columns), subject="a range's column")
        if len(table) and not is_numeric_dtype(table[column]):
            raise InputError(f"the column {column!r} holds no numbers", parameter="where")
        is_kept &= _TESTS[sign](table[column].to_numpy(float, na_value=np.nan), value)
    return is_kept


def powers_in(text: str, ndim: int = 2) -> dict[str, int]:
    """Of length, in the columns that some ranges name."""
    columns = [each.column for each in limits_in(text)]
    powers = types.TABLE.column_powers(["label", "volume" if ndim == 3 else "area", *columns])
    return {column: powers[column] for column in columns if column in powers}


def rescaled(text: str, ratio: float, ndim: int) -> str:
    powers = powers_in(text, ndim)
    scaled = (x._replace(value=x.value * ratio ** powers.get(x.column, 0)) for x in limits_in(text))
    return text_of(list(scaled))
