"""`exprism.spark` on a cluster of two executor processes, against the command line."""

import json
import os
import subprocess

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest
from pyspark.errors import PythonException

import exprism
from exprism.spark import with_column

# The flights of nycflights13, as CSV. They are not part of the project.
FLIGHTS = os.environ.get("EXPRISM_FLIGHTS")

RULES = {
    "speed": ("distance / air_time * `60`", "jmespath", None),
    "gain": ("(dep_delay ?? 0) - (arr_delay ?? 0)", "rhai", None),
    "late": ('{">": [{"var": "arr_delay"}, 15]}', "jsonlogic", None),
    "route": ('{"cat": [{"var": "origin"}, "-", {"var": "dest"}]}', "jsonlogic-js", None),
    "delays": ("[dep_delay, arr_delay][?@ > `0`]", "jmespath", "array<bigint>"),
    "leg": ("{to: dest, miles: distance}", "jmespath", "struct<to: string, miles: bigint>"),
}


def made_up_flights(count=25_000):
    random = np.random.default_rng(2013)
    cancelled = random.random(count) < 0.03
    minutes = {
        name: pa.array(random.integers(least, 300, count), mask=cancelled)
        for name, least in [("dep_delay", -200), ("arr_delay", -200), ("air_time", 20)]
    }
    airports = {name: random.choice(["EWR", "JFK", "ORD"], count) for name in ["origin", "dest"]}
    return pa.table({**minutes, **airports, "distance": random.integers(80, 5000, count)})


@pytest.fixture(params=["made up", "real"])
def flights(request, tmp_path):
    if request.param == "made up":
        table = made_up_flights()
    elif FLIGHTS:
        options = pyarrow.csv.ConvertOptions(null_values=["NA"], strings_can_be_null=True)
        table = pyarrow.csv.read_csv(FLIGHTS, convert_options=options)
    else:
        pytest.skip("EXPRISM_FLIGHTS names no file")
    table = table.append_column("id", pa.array(range(len(table))))
    half = len(table) // 2
    pyarrow.parquet.write_table(table[:half], tmp_path / "0.parquet")
    pyarrow.parquet.write_table(table[half:], tmp_path / "1.parquet")
    return tmp_path


def test_results_are_those_of_the_command_line(spark, flights, command):
    frame = spark.read.parquet(str(flights))
    assert frame.rdd.getNumPartitions() == 2
    for name, (source, dialect, data_type) in RULES.items():
        rule = exprism.compile(source, dialect)
        frame = with_column(frame, name, rule, data_type, on_error="null")
    results = frame.select("id", *RULES).toArrow().sort_by("id")
    assert 0 < results["speed"].null_count < len(results) / 10

    for name, (source, dialect, _) in RULES.items():
        run = [command, "run", "--dialect", dialect, "--expr", source, "--on-error", "null"]
        printed = subprocess.check_output([*run, *sorted(flights.iterdir())], text=True)
        assert results[name].to_pylist() == [json.loads(line) for line in printed.splitlines()]


def test_only_the_columns_read_are_shipped(spark, capsys):
    frame = spark.range(2).selectExpr("id + 1 as `a.b`", "id as `c``d`", "id + 7 as unread")
    rule = exprism.compile('"a.b" * `10` + "c`d" + (absent || `0`)', "jmespath")
    frame = with_column(frame, "result", rule)
    frame.explain()
    (call,) = [line for line in capsys.readouterr().out.splitlines() if "ArrowEvalPython" in line]
    assert "a.b" in call
    assert "unread" not in call
    assert frame.dtypes[-1] == ("result", "double")
    assert [tuple(row) for row in frame.collect()] == [(1, 0, 7, 10), (2, 1, 8, 21)]


def test_rules_that_read_no_column_or_all(spark):
    frame = with_column(spark.range(2), "one", exprism.compile("1", "rhai"))
    whole = exprism.compile("@", "jmespath")
    frame = with_column(frame, "all", whole, "map<string, bigint>")
    assert [row.all for row in frame.collect()] == [{"id": 0, "one": 1}, {"id": 1, "one": 1}]


def test_host_functions_run_in_the_executors_processes(spark):
    rule = exprism.compile("daemon()", "rhai", functions={"daemon": lambda: os.getppid()})
    with pytest.raises(ValueError, match="give data_type"):
        with_column(spark.range(1), "daemon", rule)
    frame = with_column(spark.range(8, numPartitions=8), "daemon", rule, "bigint")
    daemons = {row.daemon for row in frame.collect()}
    assert len(daemons) == 2
    assert os.getppid() not in daemons


def test_a_failure_fails_the_job(spark):
    with pytest.raises(PythonException, match=r"error\[invalid-arithmetic\]"):
        with_column(spark.range(2), "share", exprism.compile("1 / id", "rhai")).collect()
    with pytest.raises(PythonException, match="truncated"):
        with_column(spark.range(2), "half", exprism.compile("id / 2.0", "rhai"), "int").collect()


def test_timestamps_and_variants_are_read_and_timestamps_given(spark):
    frame = spark.sql("""select timestamp '2024-01-01 22:00' at, parse_json('{"a": [1]}') v""")
    rule = exprism.compile("at", "jmespath")
    frame = with_column(with_column(frame, "text", rule), "same", rule, "timestamp")
    frame = with_column(frame, "a", exprism.compile("v.a[0]", "jmespath"), "int")
    row = frame.selectExpr("text", "same = at", "a").first()
    assert tuple(row) == ("2024-01-02T03:00:00Z", True, 1)


def test_a_rule_set_as_a_column(spark):
    frame = spark.createDataFrame([(5, "DE"), (50, "DE"), (1, "FR")], "qty long, country string")
    rules = exprism.RuleSet({"bulk": "qty >= 10", "german": 'country == "DE"'}, "rhai")
    for mode in "matches", "first", "values":
        frame = with_column(frame, mode, rules, mode=mode)
    rows = frame.collect()
    assert [row["matches"] for row in rows] == [["german"], ["bulk", "german"], []]
    assert [row["first"] for row in rows] == ["german", "bulk", None]
    assert rows[0]["values"].asDict() == {"bulk": False, "german": True}
