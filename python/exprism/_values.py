"""Python values that JSON lacks. Those that Arrow has too are read as its columns are."""

import dataclasses
import datetime
import decimal
import enum
import json
import numbers
import sys
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

_READ_NATIVELY = (type(None), int, float, str, list, tuple, Mapping)


def rule_text(rule: object) -> str:
    """The text of a rule that was given as a JSON value."""
    return json.dumps(rule, ensure_ascii=False, allow_nan=False, default=_for_json)


def _for_json(value: object) -> object:
    return dict(value) if isinstance(value, Mapping) else plain(value)


def plain(value: Any) -> object:
    """`value` as one of the types that the extension module reads itself."""
    return value if isinstance(value, _READ_NATIVELY) else plain(_simpler(value))


def holds_fractional_instant(value: Any, steps: list[str | None]) -> bool:
    """Whether `steps` lead to a `datetime` with a time zone and a fraction of a second.

    A step is a key, or `None` for each element. The last may also lead to a list of them.
    """
    if isinstance(value, datetime.datetime):
        is_whole = value.microsecond == 0 and not getattr(value, "nanosecond", 0)
        return not steps and value.tzinfo is not None and not is_whole
    try:
        value = plain(value)
    except (TypeError, ValueError):
        # The rule did not read it, or it would have failed.
        return False
    if isinstance(value, Mapping) and steps:
        values = value.values() if steps[0] is None else [value.get(steps[0])]
        return any(holds_fractional_instant(one, steps[1:]) for one in values)
    if isinstance(value, (list, tuple)):
        elements = (one for one in value if steps or isinstance(one, datetime.datetime))
        return any(holds_fractional_instant(one, steps[1:]) for one in elements)
    return False


def _simpler(value: Any) -> object:
    numpy, pandas = sys.modules.get("numpy"), sys.modules.get("pandas")
    if numpy and isinstance(value, (numpy.generic, numpy.ndarray)):
        return _from_numpy(value)
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, (decimal.Decimal, numbers.Real)):
        return float(value)
    if isinstance(value, datetime.datetime) and value.utcoffset() is not None:
        return _iso(value.astimezone(datetime.timezone.utc).replace(tzinfo=None)) + "Z"
    if isinstance(value, (datetime.date, datetime.time)):
        return _iso(value)
    if isinstance(value, (bytes, bytearray, memoryview)):
        return str(value, "utf-8")
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, uuid.UUID):
        return str(value)
    if dataclasses.is_dataclass(type(value)):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    # What `dict` takes for a mapping: a row of pandas or sqlite3.
    if hasattr(type(value), "keys"):
        return dict(value)
    if isinstance(value, Sequence):
        return list(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def _from_numpy(value: Any) -> object:
    kind = value.dtype.kind
    if kind == "m":
        raise TypeError("timedelta64 has no JSON form")
    if kind == "M" and value.ndim:
        return list(value)
    simple = value.tolist()
    if kind == "M" and isinstance(simple, int):
        # Finer than a `datetime` holds.
        return _without_idle_zeros(str(value))
    # A long double stays one.
    return float(simple) if kind == "f" and hasattr(simple, "dtype") else simple


def _iso(value: datetime.date | datetime.time) -> str:
    return _without_idle_zeros(value.isoformat())


def _without_idle_zeros(time: str) -> str:
    """With no fraction of a second, or one of 3, 6 or 9 digits."""
    while "." in time and time.endswith("000"):
        time = time[:-3].removesuffix(".")
    return time
