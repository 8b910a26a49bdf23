"""What `Rule.eval_batch` does for particular libraries, none of which it requires."""

import functools
import sys
from collections.abc import Callable
from typing import Any


def narrowed(table: Any, columns: list[str] | None) -> Any:
    """A data frame with only these columns: exporting one converts or rechunks all that it has."""
    if _is_frame(table, "pandas"):
        return _pandas_columns(table, columns)
    if _is_frame(table, "polars"):
        present = [name for name in table.columns if columns is None or name in columns]
        # Without a column it would forget its height.
        table = table[present or table.columns[:1]]
        casts = {name: _exportable(dtype) for name, dtype in table.schema.items()}
        return table if casts == dict(table.schema) else table.cast(casts)
    return table


def _pandas_columns(frame: Any, columns: list[str] | None) -> Any:
    """A column is known by its label as text. Only the named levels of the index are columns."""

    def is_read(label: object) -> bool:
        return columns is None or str(label) in columns

    labels = {str(label) for label in frame.columns}
    levels = [one for one in frame.index.names if one is not None and str(one) not in labels]
    read = frame.iloc[:, [at for at, label in enumerate(frame.columns) if is_read(label)]]
    read = read.set_axis([str(label) for label in read.columns], axis="columns")
    index = {str(level): frame.index.get_level_values(level) for level in filter(is_read, levels)}
    return read.reset_index(drop=True).assign(**index)


def _exportable(dtype: Any) -> Any:
    """Polars exports an array of type Null with a buffer, which the Arrow format does not allow."""
    polars = sys.modules["polars"]
    if isinstance(dtype, polars.List):
        return polars.List(_exportable(dtype.inner))
    if isinstance(dtype, polars.Array):
        return polars.Array(_exportable(dtype.inner), dtype.size)
    if isinstance(dtype, polars.Struct):
        return polars.Struct({field.name: _exportable(field.dtype) for field in dtype.fields})
    return polars.Boolean if dtype == polars.Null else dtype


def _is_frame(table: object, library: str) -> bool:
    return isinstance(table, getattr(sys.modules.get(library), "DataFrame", ()))


def as_array(results: object) -> object:
    """A `pyarrow.Array` over the same memory, if there is pyarrow."""
    wrap = _pyarrow_array()
    return wrap(results) if wrap else results


@functools.cache
def _pyarrow_array() -> Callable[[object], object] | None:
    try:
        import pyarrow
    except ImportError:
        return None
    # Releases before 14 do not know the PyCapsule interface.
    return pyarrow.array if hasattr(pyarrow.Array, "__arrow_c_array__") else None
