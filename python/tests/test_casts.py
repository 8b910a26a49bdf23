"""Results as the `data_type` of `exprism.spark.with_column`."""

from decimal import Decimal

import pyarrow as pa
import pytest

import exprism
from exprism._casts import as_type

PAIR = pa.struct({"a": pa.int32(), "b": pa.string()})
COUNTS = pa.map_(pa.string(), pa.int32())


def cast(values, wanted):
    """`values` as a rule gives them: as numbers, structs, maps or unions."""
    rule = exprism.compile("value(n)", "rhai", functions={"value": values.__getitem__})
    results = as_type(rule.eval_batch(pa.table({"n": range(len(values))})), wanted)
    results.validate(full=True)
    assert results.type == wanted
    return results.to_pylist(maps_as_pydicts="strict")


@pytest.mark.parametrize(
    ("values", "wanted", "expected"),
    [
        ([2.0, None], pa.int8(), [2, None]),
        ([None], PAIR, [None]),
        ([12345678901.0, 0.5, 1e300], pa.string(), ["12345678901", "0.5", "1e+300"]),
        ([1, "a", None, True], pa.string(), ["1", "a", None, "true"]),
        ([0.1 * 3], pa.decimal128(5, 2), [Decimal("0.30")]),
        ([7], pa.decimal128(5, 2), [Decimal("7.00")]),
        ([1, 0], pa.bool_(), [True, False]),
        ([[1.0], None, []], pa.list_(pa.int32()), [[1], None, []]),
        ([{"A": 1.0, "b": 2}, None], PAIR, [{"a": 1, "b": "2"}, None]),
        ([{"a": 1}, None, {"B": "x"}], PAIR, [{"a": 1, "b": None}, None, {"a": None, "b": "x"}]),
        (
            [{"a": 1, "b": 2.0}, None, {"a": 3, "b": 4.0}],
            COUNTS,
            [{"a": 1, "b": 2}, None, {"a": 3, "b": 4}],
        ),
        ([{"a": 1.0}, None, {}], COUNTS, [{"a": 1}, None, {}]),
        ([{}], COUNTS, [{}]),
        ([[{"A": [1]}]], pa.list_(pa.struct({"a": pa.list_(pa.float32())})), [[{"a": [1.0]}]]),
    ],
    ids=str,
)
def test_a_result_that_fits_keeps_its_value(values, wanted, expected):
    assert cast(values, wanted) == expected


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        ([2.5], pa.int32()),
        ([2**31], pa.int32()),
        ([2**53 + 1], pa.float64()),
        ([1e300], pa.float32()),
        ([2.555], pa.decimal128(5, 2)),
        ([1000], pa.decimal128(5, 2)),
        ([2], pa.bool_()),
        ([5], pa.timestamp("us", "UTC")),
        ([[1]], pa.string()),
        ([1, [1]], pa.list_(pa.int32())),
        ([[2.5]], pa.list_(pa.int32())),
        ([{"a": 2.5}], COUNTS),
        ([{"a": 1}, {"b": 2.5}], COUNTS),
        ([{"a": 2.5}, {"b": "x"}], PAIR),
        ([{"c": 1}], PAIR),
        ([{"a": 1, "A": 2}], PAIR),
    ],
    ids=str,
)
def test_a_result_that_would_change_is_an_error(values, wanted):
    with pytest.raises(
        ValueError, match=r"does not fit|two keys|truncated|not in range|data loss|precision"
    ):
        cast(values, wanted)
