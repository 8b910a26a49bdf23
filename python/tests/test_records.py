"""Python objects as records."""

import collections
import dataclasses
import datetime as dt
import decimal
import enum
import fractions
import sys
import threading
import types
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import exprism

# Rhai tells integers from floats.
FIELD = exprism.compile("x", "rhai")
WHOLE = exprism.compile("@", "jmespath")
BERLIN = dt.timezone(dt.timedelta(hours=1))


class Tier(str, enum.Enum):
    GOLD = "gold"


class Level(enum.IntEnum):
    HIGH = 3


class Shade(enum.Enum):
    DARK = decimal.Decimal("0.5")


@dataclasses.dataclass
class Item:
    qty: int


@pytest.mark.parametrize(
    ("given", "read"),
    [
        (True, True),
        (1, 1),
        (1.0, 1.0),
        (-(2**63), -(2**63)),
        (2**63, 2.0**63),
        (float("-inf"), float("-inf")),
        ("☃\0", "☃\0"),
        ("☃".encode(), "☃"),
        (None, None),
        ((1, [2]), [1, [2]]),
        (range(2), [0, 1]),
        (collections.deque("a"), ["a"]),
        (Tier.GOLD, "gold"),
        ({Tier.GOLD: Level.HIGH}, {"gold": 3}),
        (Shade.DARK, 0.5),
        (Item(2), {"qty": 2}),
        (types.MappingProxyType({"a": 1}), {"a": 1}),
        (collections.ChainMap({"a": 1}, {"a": 2}), {"a": 1}),
        (decimal.Decimal("0.10"), 0.1),
        (fractions.Fraction(1, 4), 0.25),
        (uuid.UUID(int=1), "00000000-0000-0000-0000-000000000001"),
        (np.bool_(True), True),
        (np.int8(-3), -3),
        (np.uint64(2**63), 2.0**63),
        (np.float32(0.5), 0.5),
        (np.float64(0.1), 0.1),
        (np.longdouble(0.5), 0.5),
        (np.str_("a"), "a"),
        (np.eye(2, dtype=int), [[1, 0], [0, 1]]),
        (np.array(["2024-02-29", "NaT"], "datetime64[ns]"), ["2024-02-29T00:00:00", None]),
        (np.datetime64("2024-02-29"), "2024-02-29"),
        ([pd.NA, pd.NaT], [None, None]),
        (pd.Series({"a": 1}), {"a": 1}),
        (dt.datetime(2024, 3, 1, tzinfo=BERLIN), "2024-02-29T23:00:00Z"),
    ],
    ids=repr,
)
def test_values(given, read):
    assert repr(FIELD.eval({"x": given})) == repr(read)


@pytest.mark.parametrize(
    "value",
    [
        dt.date(2024, 2, 29),
        dt.time(1, 2),
        dt.time(1, 2, 3, 4000),
        dt.datetime(2024, 2, 29, 1, 2, 3, 40),
        dt.datetime(2024, 2, 29, 1, 2, 3, 500_000, BERLIN),
        np.datetime64("2024-02-29T01:02:03.000000004"),
        decimal.Decimal("12"),
        decimal.Decimal("0.1234567890123456789012"),
    ],
    ids=repr,
)
def test_a_value_is_read_as_its_column_is(value):
    (in_column,) = FIELD.eval_batch(pa.table({"x": [value]})).to_pylist()
    assert repr(FIELD.eval({"x": value})) == repr(in_column)


@pytest.mark.parametrize(
    ("value", "says"),
    [
        (object(), "object has no JSON form"),
        ({1}, "set has no JSON form"),
        (1j, "complex has no JSON form"),
        (dt.timedelta(1), "timedelta has no JSON form"),
        (np.timedelta64(1, "ns"), "timedelta64 has no JSON form"),
        ({1: 2}, "a key must be a str, not int"),
        (collections.OrderedDict({None: 2}), "a key must be a str, not NoneType"),
        (10**400, "too large"),
        ("\ud800", "surrogates"),
        ({"\ud800": 1}, "surrogates"),
        (b"\xff", "can't decode"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_what_cannot_be_read_fails_only_if_it_is_read(value, says):
    with pytest.raises(exprism.Error, match=says) as caught:
        FIELD.eval({"x": value})
    assert caught.value.kind == "input"
    assert caught.value.__cause__ is not None
    assert FIELD.eval({"x": 1, "unread": value, 2: 3}) == 1


def test_only_the_fields_read_are_asked_for():
    asked = []

    class Watched(collections.UserDict):
        def __getitem__(self, key):
            asked.append(key)
            return super().__getitem__(key)

    order = Watched(id=7, items=[Watched(sku="a", qty=2)], who=Watched(age=30, name="Kim"))
    rule = exprism.compile("[sum(items[*].qty), who.age, absent]", "jmespath")
    assert rule.eval(order) == [2, 30, None]
    assert asked == ["items", "qty", "who", "age"]


def test_a_defaultdict_is_left_alone():
    record = collections.defaultdict(list)
    assert exprism.compile("a", "jmespath").eval(record) is None
    assert not record


def test_a_record_that_changes_while_it_is_read():
    class Meddler(decimal.Decimal):
        def __float__(self):
            record.clear()
            return 0.5

    record = {"a": "text " * 20, "b": Meddler(), "c": [1]}
    assert WHOLE.eval(record) == {"a": "text " * 20, "b": 0.5, "c": [1]}


def test_an_interrupt_while_reading_is_not_wrapped():
    class Interrupted(collections.UserDict):
        def __contains__(self, key):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        FIELD.eval(Interrupted())


def nested(depth):
    value = []
    for _ in range(depth - 1):
        value = [value]
    return value


def test_cycles_and_deep_nesting_are_errors():
    in_list, in_dict = [], {"n": 1}
    in_list += [in_list, in_list]
    in_dict["self"] = in_dict
    for record in [in_list, in_dict, nested(100_000)]:
        with pytest.raises(exprism.Error, match="the limit `depth` is 512"):
            WHOLE.eval(record)
    assert exprism.compile("self.self.n", "jmespath").eval(in_dict) == 1


def test_a_raised_depth_limit_needs_no_large_stack():
    rule = exprism.compile("@", "jmespath", limits={"depth": 20_000})
    record, results = nested(20_000), []
    usual = threading.stack_size(128 << 10)
    thread = threading.Thread(target=lambda: results.append(rule.eval(record)))
    thread.start()
    threading.stack_size(usual)
    thread.join()
    depth = 0
    while results:
        results, depth = results[0], depth + 1
    assert depth == 20_000


def test_no_reference_to_a_record_is_kept():
    text = "text " * 20
    record = {"x": {"a": [text]}}
    counts = [sys.getrefcount(part) for part in (record, record["x"], text)]
    assert FIELD.eval(record) == record["x"]
    assert [sys.getrefcount(part) for part in (record, record["x"], text)] == counts
