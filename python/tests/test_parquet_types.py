"""Columns of every type that pyarrow, DuckDB, Polars and Spark write, through the command.

Each is passed on with `--filter` and `--into`, and its writer must read it back equal.
"""

import datetime as dt
import json
import subprocess
import uuid
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import exprism

# Each keeps every row. The type of a list is known only at the end, so it takes a second pass.
CALLS = {
    "filter": ["-e", "id >= `0`", "--filter"],
    "into": ["-e", "id * `2`", "--into", "added"],
    "into a list": ["-e", "[id, `1`]", "--into", "added"],
}
MOMENT = dt.datetime(2024, 3, 1, 12, 30, 15)
LONG = Decimal("12345678901234567890.25")


@pytest.fixture(params=CALLS)
def passed_on(request, command):
    def run(path):
        output = path.with_name("out.parquet")
        call = [command, "run", "-d", "jmespath", *CALLS[request.param], path]
        subprocess.run([*call, "-o", output], check=True)
        # No type keeps a row from being printed as JSON either.
        assert all(json.loads(line) for line in subprocess.check_output(call).splitlines())
        assert ("added" in duckdb.read_parquet(str(output)).columns) == ("--into" in call)
        return output

    return run


def pyarrow_columns():
    def column(data_type, value):
        return pa.array([value, None], data_type)

    integers = ["int8", "int16", "int32", "int64", "uint8", "uint16", "uint32"]
    units, money = ["s", "ms", "us", "ns"], pa.decimal128(38, 2)
    columns = [
        *(column(name, 127) for name in integers),
        *(column(name, 1.5) for name in ["float16", "float32", "float64"]),
        *(column(name, "é") for name in ["string", "large_string", "string_view"]),
        *(column(name, b"\xff\0") for name in ["binary", "large_binary", "binary_view"]),
        *(column(pa.timestamp(unit), MOMENT) for unit in units),
        *(column(pa.timestamp(unit, "Europe/Berlin"), MOMENT) for unit in units),
        *(column(pa.duration(unit), dt.timedelta(days=-2)) for unit in units),
        *(column(pa.time32(unit), MOMENT.time()) for unit in units[:2]),
        *(column(pa.time64(unit), MOMENT.time()) for unit in units[2:]),
        *(
            column(make(pa.int32()), [1, None])
            for make in [pa.list_, pa.large_list, pa.list_view, pa.large_list_view]
        ),
        column(pa.null(), None),
        column(pa.bool_(), True),
        column(pa.uint64(), 2**64 - 1),
        column(pa.binary(2), b"\xff\0"),
        column(pa.date32(), MOMENT.date()),
        column(pa.date64(), MOMENT.date()),
        column(pa.decimal32(9, 2), Decimal("-1.25")),
        column(pa.decimal64(18, 2), Decimal("-1.25")),
        column(money, LONG),
        column(pa.decimal256(70, 2), LONG),
        pa.array([[2**64 - 1], [0]], pa.list_(pa.uint64(), 1)),
        column(pa.struct({"a": pa.list_(money), "b": pa.string()}), {"a": [LONG]}),
        column(pa.map_(pa.string(), money), {"a": LONG}),
        column(pa.map_(pa.int32(), pa.uint64()), {1: 2**64 - 1}),
        column(pa.map_(pa.date32(), pa.binary()), {MOMENT.date(): b"\xff"}),
        column(pa.dictionary(pa.int8(), pa.string()), "a"),
        column(pa.uuid(), uuid.UUID(int=7).bytes),
        column(pa.json_(), '{"a": 1}'),
        column(pa.bool8(), 1),
        column(pa.opaque(pa.binary(), "shape", "vendor"), b"\xff"),
        pa.array([[1, 2], [3, 4]], pa.fixed_shape_tensor(pa.int8(), [2])),
    ]
    return pa.table({"id": [0, 1], **{str(column.type): column for column in columns}})


def test_pyarrow(passed_on, tmp_path):
    table = pyarrow_columns().append_column(pa.field("required", "bool", False), [[True, False]])
    pq.write_table(table, tmp_path / "in.parquet", write_page_checksum=True)
    before, after = map(
        pq.read_table, [tmp_path / "in.parquet", passed_on(tmp_path / "in.parquet")]
    )
    for field in before.schema:
        assert (after.field(field.name), after[field.name]) == (field, before[field.name])


def test_pandas(passed_on, tmp_path):
    columns = {
        "id": [0, 1],
        "count": pd.array([1, None], "Int64"),
        "kind": pd.Categorical(["a", "b"]),
        "month": pd.period_range("2024-01", periods=2, freq="M"),
        "range": pd.interval_range(0, 2),
    }
    frame = pd.DataFrame(columns, index=pd.Index(["x", "y"], name="key"))
    frame.to_parquet(tmp_path / "in.parquet")
    after = pd.read_parquet(passed_on(tmp_path / "in.parquet"))
    pd.testing.assert_frame_equal(after[frame.columns], frame)


DUCKDB_VALUES = [
    "'infinity'::timestamp",
    "'-infinity'::date",
    "'24:00:00'::time",
    "interval '14 months 3 days 4.5 seconds'",
    "[interval 1 month]",
    "map {1: 'a'}",
    "'[1]'::json",
    "{'a': 1, 'b': [1.5, 2.5]}::variant",
    "12345678901234567890.25::variant",
    "'POINT (1 2)'::geometry",
    "'POINT (1 2)'::geometry('OGC:CRS84')",
]


@pytest.mark.parametrize("geoparquet", ["V1", "V2"])
def test_duckdb(passed_on, tmp_path, geoparquet):
    path, values = tmp_path / "in.parquet", (f"{x} as c{at}" for at, x in enumerate(DUCKDB_VALUES))
    # The least and the greatest value of each type, and null, as far as DuckDB can write them.
    columns = ", ".join(["0 as id", "* exclude (interval, empty_struct)", *values])
    query = f"select {columns} from test_all_types()"
    duckdb.sql(f"copy ({query}) to '{path}' (geoparquet_version '{geoparquet}')")
    before, after = (duckdb.read_parquet(str(file)) for file in [path, passed_on(path)])
    assert after.types[: len(before.types)] == before.types
    texts = ", ".join(f'"{name}"::varchar' for name in before.columns)
    assert after.select(texts).fetchall() == before.select(texts).fetchall()


@pytest.mark.parametrize("row_group_size", [1, 2])
def test_polars(passed_on, tmp_path, row_group_size):
    integers = [pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32]
    values = [
        *((dtype, 127) for dtype in integers),
        *((dtype, 1.5) for dtype in [pl.Float16, pl.Float32, pl.Float64]),
        *((pl.Datetime(unit, "Europe/Berlin"), MOMENT) for unit in ["ms", "us", "ns"]),
        *((pl.Duration(unit), dt.timedelta(days=-2)) for unit in ["ms", "us", "ns"]),
        (pl.UInt64, 2**64 - 1),
        (pl.Int128, -(2**100)),
        (pl.UInt128, 2**100),
        (pl.Null, None),
        (pl.Boolean, True),
        (pl.String, "é"),
        (pl.Binary, b"\xff\0"),
        (pl.Decimal(38, 2), LONG),
        (pl.Date, MOMENT.date()),
        (pl.Time, MOMENT.time()),
        (pl.Datetime("us"), MOMENT),
        (pl.Categorical, "a"),
        (pl.Enum(["z", "a"]), "a"),
        (pl.List(pl.Categorical), ["a"]),
        (pl.Array(pl.UInt64, 1), [2**64 - 1]),
        (pl.Struct({"a": pl.List(pl.Int8)}), {"a": [1]}),
    ]
    columns = [pl.Series(str(dtype), [value, None], dtype) for dtype, value in values]
    frame = pl.DataFrame([pl.Series("id", [0, 1]), *columns])
    frame.write_parquet(tmp_path / "in.parquet", row_group_size=row_group_size)
    after = pl.read_parquet(passed_on(tmp_path / "in.parquet"))
    polars.testing.assert_frame_equal(after[:, : frame.width], frame)


def test_polars_integers_of_128_bits_are_numbers(command, tmp_path):
    values = {"i": [-(2**100)], "u": [[2**127]]}
    schema = {"i": pl.Int128, "u": pl.List(pl.UInt128)}
    pl.DataFrame(values, schema).write_parquet(tmp_path / "in.parquet")
    call = [
        command,
        "run",
        "-d",
        "jmespath",
        "-e",
        "u[0] / i",
        "--into",
        "r",
        tmp_path / "in.parquet",
    ]
    assert json.loads(subprocess.check_output(call)) == {
        "i": -(2**100),
        "u": [2**127],
        "r": -(2**27),
    }


SPARK_VALUES = [
    *(f"cast(1 as {name})" for name in ["tinyint", "smallint", "int", "bigint", "float", "double"]),
    *(f"cast(1.25 as decimal({digits}, 2))" for digits in [9, 18, 38]),
    *(f"cast('a' as {name})" for name in ["string", "string collate utf8_lcase", "binary"]),
    "true",
    "date '0001-01-01'",
    "timestamp '2024-01-01 22:00:00.5'",
    "timestamp '9999-12-31 00:00:00'",
    "timestamp_ntz '2024-01-01 22:00:00'",
    "interval '1-2' year to month",
    "interval '1 02:03:04' day to second",
    "array(timestamp '2024-01-01 22:00:00')",
    "map(1, 12345678901234567890.25)",
    "named_struct('a', array(1))",
    """parse_json('{"a": 1, "b": [2.50, "x"]}')""",
]


@pytest.fixture(scope="module")
def spark_file(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written") / "table"
    values = (f"{value} as c{at}" for at, value in enumerate(SPARK_VALUES))
    spark.range(2, numPartitions=1).selectExpr("id", *values).write.parquet(str(folder))
    return next(folder.glob("*.parquet"))


def test_spark(passed_on, spark, spark_file):
    before, after = (spark.read.parquet(str(file)) for file in [spark_file, passed_on(spark_file)])
    assert after.schema[: len(before.schema)] == before.schema
    assert after.columns == pq.read_schema(spark_file.with_name("out.parquet")).names
    texts = [f"cast({name} as string)" for name in after.columns]
    rows = [row[: len(before.columns)] for row in after.selectExpr(*texts).collect()]
    assert rows == [
        tuple(row) for row in before.selectExpr(*texts[: len(before.columns)]).collect()
    ]


def test_a_variant_is_the_same_however_it_is_shredded_and_read(command, tmp_path):
    values = [{"a": 1, "b": [1.5, "x"]}, {"a": "text", "c": {"d": None}}, 5, None, [{"a": True}]]
    path, rule = tmp_path / "in.parquet", exprism.compile("to_string(v)", "jmespath")
    rows = "select unnest(?)::json::variant v"
    duckdb.sql(rows, params=[list(map(json.dumps, values))]).write_parquet(str(path))
    assert "typed_value" in pq.read_schema(path).field("v").type.names
    for table in [pq.read_table(path), duckdb.read_parquet(str(path))]:
        assert list(map(json.loads, rule.eval_batch(table).to_pylist())) == values
    printed = subprocess.check_output([command, "run", "-e", "v", path])
    assert list(map(json.loads, printed.splitlines())) == values


def test_a_rule_sees_the_same_in_a_file_and_in_a_table(command, tmp_path):
    table = pyarrow_columns()
    pq.write_table(table, tmp_path / "in.parquet")
    names = [name for name in table.column_names if "binary" not in name and "duration" not in name]
    text = "to_string([" + ", ".join(map(json.dumps, names)) + "])"
    call = [command, "run", "-r", "-d", "jmespath", "-e", text, tmp_path / "in.parquet"]
    printed = subprocess.check_output(call, text=True).splitlines()
    assert exprism.compile(text, "jmespath").eval_batch(table).to_pylist() == printed
