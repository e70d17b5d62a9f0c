"""A pandas DataFrame as a table, whose lines are its rows counted from 0."""

import sys
from typing import Any

import numpy as np

from .grid import Grid, Numbers, Stored
from .header import Body
from .messages import ReadError
from .table import Column, Table


def frame_table(frame: Any) -> Table:
    if frame.empty:
        raise ReadError("there are no rows of numbers", "Check that this is the right table")
    names = tuple(map(str, frame.columns))
    cells = (_cells(column) for _, column in frame.items())
    columns = [Column(p, *pair) for p, pair in enumerate(zip(names, cells, strict=True), 1)]
    return Table(columns, range(len(frame)), Body(Grid([], []), names))


def is_polars(source: Any) -> bool:
    polars = sys.modules.get("polars")  # whoever holds one of its frames has imported it
    return polars is not None and isinstance(source, polars.DataFrame | polars.LazyFrame)


def from_polars(frame: Any) -> Any:
    """As a pandas DataFrame. Polars' own `to_pandas` would need pyarrow."""
    import pandas as pd

    polars, columns = sys.modules["polars"], dict[str, Any]()
    for column in frame.lazy().collect():
        if column.dtype == polars.Enum:
            values = pd.Categorical(column.to_list(), column.dtype.categories.to_list())
        elif column.dtype == polars.Categorical:  # in the order in which its levels appear
            values = pd.Categorical(
                column.to_list(), column.drop_nulls().unique(maintain_order=True).to_list()
            )
        else:
            values = column.to_list() if column.dtype.is_nested() else column.to_numpy()
        columns[column.name] = values
    return pd.DataFrame(columns)


def _cells(column: Any) -> Numbers | list[str]:
    if column.dtype.kind in "biuf":
        whole = column.dtype.kind != "f" and not column.hasnans
        kind = np.uint64 if column.dtype.kind == "u" else np.int64
        return Numbers(column.to_numpy(kind) if whole else column.to_numpy(float, na_value=np.nan))
    try:
        places, values = column.factorize()
    except TypeError:  # lists and the like
        places, values = column.astype(str).factorize()
    return np.array([*map(_cell, values), ""], object)[places].tolist()


def _cell(value: Any) -> str:
    return Stored(float(value)) if isinstance(value, float) else str(value).strip()
