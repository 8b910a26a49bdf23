"""Arrow tables."""

import datetime as dt
import decimal
import signal
import subprocess
import sys
import threading
import warnings

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import exprism

ORDERS = {"price": [9.5, None, 2.0], "qty": [3, 1, 4], "tier": ["gold", "new", None]}
TOTAL = exprism.compile("(price || `0`) * qty", "jmespath")
SHARE = exprism.compile("`1` / n", "jmespath")


class OnlyAnArray:
    def __init__(self, columns):
        self.__arrow_c_array__ = pa.record_batch(columns).__arrow_c_array__


def chunked(**columns):
    return pa.table({name: pa.chunked_array(chunks) for name, chunks in columns.items()})


@pytest.mark.parametrize(
    "make",
    [
        pa.table,
        pa.record_batch,
        lambda columns: pa.table(columns).to_reader(1),
        lambda columns: pa.table(columns).to_struct_array(),
        OnlyAnArray,
        pl.DataFrame,
        lambda columns: pl.DataFrame(columns).with_columns(pl.col("tier").cast(pl.Categorical)),
        pd.DataFrame,
        lambda columns: pd.DataFrame(columns, index=[7, 8, 9]).astype({"tier": "category"}),
        lambda columns: duckdb.from_arrow(pa.table(columns)),
    ],
)
def test_libraries(make):
    assert TOTAL.eval_batch(make(ORDERS)).equals(pa.array([28.5, 0, 8]))
    for source, expected in [
        ("tier", ORDERS["tier"]),
        ("'same'", ["same"] * 3),
        ("no", [None] * 3),
    ]:
        assert exprism.compile(source, "jmespath").eval_batch(make(ORDERS)).to_pylist() == expected


def test_unread_columns_of_a_frame_are_not_converted():
    assert SHARE.eval_batch(pd.DataFrame({"n": [2], "other": [object()]})).to_pylist() == [0.5]
    frame = pl.DataFrame({"other": pl.Series([1], dtype=pl.Int128), "n": [2]})
    assert SHARE.eval_batch(frame).to_pylist() == [0.5]


def test_a_polars_column_of_nulls():
    row = {"price": None, "tags": [], "who": {"age": None}, "pair": [None, None], "qty": 2}
    frame = pl.DataFrame([row], schema_overrides={"pair": pl.Array(pl.Null, 2)})
    assert TOTAL.eval_batch(frame).to_pylist() == [0]
    assert exprism.compile("@", "jmespath").eval_batch(frame).to_pylist() == [row]


def test_pyarrow_is_not_required():
    script = """
import sys
sys.modules["pyarrow"] = None
import duckdb, exprism, polars
rule = exprism.compile("n * 2", "rhai")
for table in [polars.DataFrame({"n": [1, 2]}), duckdb.sql("select * from range(1, 3) t(n)")]:
    results = rule.eval_batch(table)
    print(len(results), polars.Series(results).to_list())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "2 [2, 4]\n" * 2


def test_columns_are_read_in_place():
    numbers = np.array([1, 2])

    def overwrite():
        numbers[1] = 7

    rule = exprism.compile("[overwrite(), n][1]", "jmespath", functions={"overwrite": overwrite})
    assert rule.eval_batch(pa.table({"n": numbers})).to_pylist() == [1, 7]


def test_the_gil_is_released():
    table = pa.table({"text": ["some words " * 20] * 20_000})
    rule = exprism.compile("length(split(text, ' '))", "jmespath")
    rule.eval_batch(table.slice(0, 1))
    results = []
    worker = threading.Thread(target=lambda: results.append(rule.eval_batch(table)))
    # Below, a thread keeps the GIL until it gives it up. Exporting may, so that is done first.
    stream = table.__arrow_c_stream__()
    table = type("Exported", (), {"__arrow_c_stream__": lambda _: stream})()
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker.start()
        running = sys._current_frames()[worker.ident].f_code.co_name
        worker.join()
    finally:
        sys.setswitchinterval(usual)
    assert running == "<lambda>"
    assert results[0].unique().to_pylist() == [41]


def test_many_rows_agree_with_eval():
    random = np.random.default_rng(1)
    prices = pa.array(random.random(5000), mask=random.random(5000) < 0.1)
    table = pa.table({"price": prices, "qty": random.integers(9, size=5000)}).slice(3)
    expected = [TOTAL.eval(row) for row in table.to_pylist()]
    assert TOTAL.eval_batch(table).to_pylist() == expected
    assert TOTAL.eval_batch(table.to_reader(1237)).to_pylist() == expected


@pytest.mark.parametrize(
    ("source", "dialect"),
    [
        ("n > 1", "rhai"),
        ("n + 1", "rhai"),
        ("n / 2.0", "rhai"),
        ('"#" + n', "rhai"),
        ("if n > 1 { [n] }", "rhai"),
        ("if n > 1 { [n] } else { [] }", "rhai"),
        ("if n > 1 { 0.5 } else { [n][0] }", "rhai"),
        ('if n > 1 { "many" } else { n }', "rhai"),
        ("if n > 1 { #{a: n} } else { #{b: n} }", "rhai"),
        ("to_decimal(n) / 4", "rhai"),
    ],
)
def test_chunks_give_what_one_batch_gives(source, dialect):
    rule = exprism.compile(source, dialect)
    table = chunked(n=[[0, 1], [], [2], [4, 3]])
    results = rule.eval_batch(table)
    results.validate(full=True)
    assert results.equals(rule.eval_batch(table.combine_chunks()))
    assert results.to_pylist(maps_as_pydicts="strict") == list(map(rule.eval, table.to_pylist()))


def test_chunks_whose_values_settle_different_types():
    table = pa.table({"n": pa.chunked_array([[1, None], [2**63]], pa.uint64())})
    assert exprism.compile("n", "rhai").eval_batch(table).equals(pa.array([1.0, None, 2.0**63]))


def test_decimals_are_exact():
    results = exprism.compile("parse_decimal(s) * 3", "rhai").eval_batch(pa.table({"s": ["0.10"]}))
    assert results.to_pylist() == [decimal.Decimal("0.30")]


def test_a_table_of_no_batches_has_typed_results():
    nothing = pa.RecordBatchReader.from_batches(pa.schema({"n": pa.int64()}), [])
    assert SHARE.eval_batch(nothing).equals(pa.array([], pa.float64()))


def test_a_failing_row_is_counted_from_the_start():
    table = chunked(n=[[1, 2], [4, 0], [0]])
    with pytest.raises(exprism.Error, match="in the row at index 3") as caught:
        SHARE.eval_batch(table)
    assert (caught.value.kind, caught.value.row, caught.value.span) == (
        "invalid-arithmetic",
        3,
        (4, 5),
    )
    assert SHARE.eval_batch(table, on_error="null").to_pylist() == [1, 0.5, 0.25, None, None]


def test_a_stream_that_fails_gives_no_results():
    def batches():
        yield pa.record_batch({"n": [1]})
        raise OSError("the disk is gone")

    reader = pa.RecordBatchReader.from_batches(pa.schema({"n": pa.int64()}), batches())
    with pytest.raises(exprism.Error, match="the disk is gone") as caught:
        SHARE.eval_batch(reader, on_error="null")
    assert caught.value.kind == "input"


def test_a_signal_ends_a_stream():
    endless = duckdb.sql("select range + 1 as n from range(1000000000000)").to_arrow_reader(10)
    usual = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            SHARE.eval_batch(endless)
    finally:
        signal.signal(signal.SIGALRM, usual)


def test_what_is_not_a_table():
    for given in [ORDERS, pa.array([1]), pl.Series([1])]:
        with pytest.raises(TypeError, match="is not an Arrow table"):
            TOTAL.eval_batch(given)
    with pytest.raises(exprism.Error, match="a whole row is null"):
        SHARE.eval_batch(pa.array([{"n": 1}, None]))
    with pytest.raises(ValueError, match="unknown on_error 'skip'"):
        TOTAL.eval_batch(pa.table(ORDERS), on_error="skip")


def test_a_pandas_column_is_known_by_its_label_and_an_index_only_by_its_name():
    frame = pd.DataFrame({2024: [1, 2, 3], "n": [4, 5, 6]}).iloc[[0, 2, 1]]
    whole = exprism.compile("@", "jmespath")
    assert exprism.compile('"2024"', "jmespath").eval_batch(frame).to_pylist() == [1, 3, 2]
    assert whole.eval_batch(frame)[0].as_py() == {"2024": 1, "n": 4}
    assert whole.eval_batch(frame.set_index("n"))[1].as_py() == {"2024": 3, "n": 6}
    assert SHARE.eval_batch(frame.set_index("n"))[0].as_py() == 0.25


def test_extension_types_intervals_and_keys_that_are_not_text():
    whole = exprism.compile("@", "jmespath")
    table = duckdb.sql("select interval '14 months 1.5 seconds' i, map {1: 2} m").to_arrow_table()
    table = table.append_column("b", pa.array([2], pa.bool8()))
    assert whole.eval_batch(table).to_pylist() == [{"i": "P14M0DT1.5S", "m": {"1": 2}, "b": True}]


def test_ordering_timestamps_by_their_text_earns_a_warning():
    whole = dt.datetime(2024, 1, 1, tzinfo=dt.timezone.utc)
    record = {"a": whole, "b": whole.replace(microsecond=500_000), "n": 1}
    record["events"] = [dict(record)]
    for source, dialect, path in [
        ("a < b", "rhai", "b"),
        ("sort_by(events, &b)", "jmespath", r"events\[\].b"),
    ]:
        rule = exprism.compile(source, dialect)
        with pytest.warns(UserWarning, match=f"`{path}` holds timestamps"):
            rule.eval(record)
        with pytest.warns(UserWarning, match=f"`{path}` holds timestamps"):
            rule.eval_batch(pa.Table.from_pylist([record]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for source, dialect in [
            ('n <= n && b > "2024-01-01" && a <= a', "rhai"),
            ("sort_by(events, &n)", "jmespath"),
        ]:
            rule = exprism.compile(source, dialect)
            assert rule.eval(record) == rule.eval_batch(pa.Table.from_pylist([record]))[0].as_py()
