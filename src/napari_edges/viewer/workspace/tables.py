"""A table as plain arrays and lists, with the types of its columns."""

from typing import Any

import numpy as np
import pandas


def table_parts(table: pandas.DataFrame) -> dict[str, Any]:
    index = table.index
    levels = [_column_parts(index.get_level_values(n)) for n in range(index.nlevels)]
    columns = [_column_parts(column) for _, column in table.items()]
    return {"index": levels, "columns": columns, "attrs": table.attrs}


def table_from(index: list[Any], columns: list[Any], attrs: dict[Any, Any]) -> pandas.DataFrame:
    levels = [_column_from(**each) for each in index]
    own = {number: _column_from(**each) for number, each in enumerate(columns)}
    table = pandas.DataFrame(own, index=range(len(levels[0])))
    table.columns = pandas.Index([each["name"] for each in columns])
    table.index = pandas.MultiIndex.from_arrays(levels) if levels[1:] else pandas.Index(levels[0])
    table.attrs = attrs
    return table


def _column_parts(column: Any) -> dict[str, Any]:
    parts = {"name": column.name, "dtype": str(column.dtype)}
    if isinstance(column.dtype, pandas.CategoricalDtype):
        own = {"categories": _column_parts(column.dtype.categories), "values": column.array.codes}
        return parts | own | {"ordered": column.dtype.ordered}
    if isinstance(column.dtype, np.dtype):
        return parts | {"values": column.to_numpy()}
    return parts | {"values": column.to_numpy(object, na_value=None)}


def _column_from(
    name: Any, dtype: str, values: Any, categories: Any = None, ordered: bool = False
) -> Any:
    if categories is not None:
        values = pandas.Categorical.from_codes(values, _column_from(**categories), ordered)
        return pandas.Series(values, name=name)
    return pandas.Series(values, name=name, dtype=dtype)
