"""From file to file on all cores: the whole `exprism run` process beside DuckDB's query and jq."""

import gzip
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pyarrow.csv
import pyarrow.parquet

from ..bench import CACHE, SHARED, Bench, Command, output_of
from ..errors import BenchError
from ..race import Contender, Times, geomean, seconds
from ..report import Findings, Table, by_rule, figure
from ..rules import Rule

ORDERS = 500_000
FLIGHT_COPIES = 30
PASSES = 5
SCHEMA_GIVEN = "DuckDB, schema given"

FLIGHT_RULES = [
    Rule(
        "speed",
        {"/": [{"*": [{"var": "distance"}, 60]}, {"var": "air_time"}]},
        sql="distance * 60 / air_time",
    ),
    Rule(
        "late",
        {"and": [{">": [{"var": "dep_delay"}, 15]}, {"==": [{"var": "origin"}, "JFK"]}]},
        sql="coalesce(dep_delay > 15, false) AND origin = 'JFK'",
    ),
]

# A child's peak memory starts at its parent's, so the parent is a bare interpreter.
PEAK_OF_CHILD = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start, usage.ru_maxrss * 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def orders(bench: Bench) -> Findings:
    times = Times()
    with _scratch() as folder:
        for rule in bench.rules:
            if rule.sql:
                source, output = bench.orders(ORDERS), folder / "results.jsonl"
                field = _field(bench, rule, source, output)
                if rule.jq and bench.jq:
                    field.append(_jq([*bench.jq, "-c", f"({rule.jq})", source], output))
                times.race(rule.name, field, bench.passes(PASSES))
    columns = _columns(times) | {
        "jq": times.of("jq"),
        "× faster than jq": times.ratio("jq", "exprism"),
    }
    table = by_rule(f"{ORDERS:,} orders, JSON Lines to JSON Lines, s", columns)
    return Findings([table], {"files_vs_duckdb": geomean(times.ratio("DuckDB", "exprism"))})


def flights(bench: Bench) -> Findings:
    times = Times()
    with _scratch() as folder:
        csv, parquet = _flights_csv(folder, 1), folder / "flights.parquet"
        options = pyarrow.csv.ConvertOptions(strings_can_be_null=True)
        table = pyarrow.csv.read_csv(csv, convert_options=options)
        # Row groups of DuckDB's own size, so that it can use all cores.
        pyarrow.parquet.write_table(table, parquet, row_group_size=122_880)
        forms = [("CSV to JSON Lines", csv, "jsonl"), ("Parquet to Parquet", parquet, "parquet")]
        for form, source, extension in forms:
            for rule in FLIGHT_RULES:
                field = _field(bench, rule, source, folder / f"results.{extension}")
                times.race(f"{rule.name}, {form}", field, bench.passes(PASSES))
    return Findings([by_rule(f"{table.num_rows:,} flights, s", _columns(times))])


def growth(bench: Bench) -> Findings:
    """Time and peak memory at one and ten times the size."""
    rows = []
    inputs: list[tuple[str, Rule, Callable[[Path, int], Path]]] = [
        ("orders, JSON Lines", bench.rules[0], partial(_orders, bench)),
        ("flights, CSV", FLIGHT_RULES[0], _flights_csv),
    ]
    for label, rule, make in inputs:
        for scale in (1, 10):
            with _scratch() as folder:
                source = make(folder, scale)
                command = _run(bench, rule, source, folder / "results.jsonl")
                launcher: Command = [sys.executable, "-IS", "-c", PEAK_OF_CHILD]
                runs = [output_of(launcher + command).split() for _ in range(bench.passes(2))]
                time, peak = min(float(run[0]) for run in runs), max(int(run[1]) for run in runs)
                measures = (source.stat().st_size / 1e6, time, peak / 1e6)
                rows.append([f"`{rule.name}` on {label}, {scale}×", *map(figure, measures)])
    return Findings([Table("Growth with the file", ["input", "file MB", "s", "peak MB"], rows)])


@contextmanager
def _scratch() -> Iterator[Path]:
    with TemporaryDirectory(dir=CACHE) as folder:
        yield Path(folder)


def _repeated(path: Path, header: bytes, body: bytes, copies: int) -> Path:
    with path.open("wb") as file:
        file.writelines([header] + [body] * copies)
    return path


def _orders(bench: Bench, folder: Path, copies: int) -> Path:
    return _repeated(folder / "orders.jsonl", b"", bench.orders(ORDERS).read_bytes(), copies)


def _flights_csv(folder: Path, scale: int) -> Path:
    copies = FLIGHT_COPIES * scale
    with gzip.open(SHARED / "data" / "flights-sample.csv.gz") as sample:
        return _repeated(folder / "flights.csv", sample.readline(), sample.read(), copies)


def _columns(times: Times) -> dict[str, dict[str, float]]:
    return {
        "Exprism": times.of("exprism"),
        "DuckDB": times.of("DuckDB"),
        "× faster": times.ratio("DuckDB", "exprism"),
        SCHEMA_GIVEN: times.of(SCHEMA_GIVEN),
        "× faster than that": times.ratio(SCHEMA_GIVEN, "exprism"),
    }


def _run(bench: Bench, rule: Rule, source: Path, output: Path) -> Command:
    return [bench.exprism, "run", "-d", "jsonlogic", "-e", rule.text, source, "-o", output]


def _field(bench: Bench, rule: Rule, source: Path, output: Path) -> list[Contender]:
    command = _run(bench, rule, source, output)
    field = [_writer("exprism", lambda: output_of(command), output)]
    database = duckdb.connect()
    for name, reader in _readers(database, source).items():
        field.append(_duckdb(name, database, f"SELECT {rule.sql} AS result FROM {reader}", output))
    return field


def _readers(database: duckdb.DuckDBPyConnection, source: Path) -> dict[str, str]:
    """The way people write it, which like Exprism finds out the types, and one told beforehand."""
    if source.suffix == ".parquet":
        return {"DuckDB": f"read_parquet({_quoted(source)})"}
    if source.suffix == ".csv":
        call, told = f"read_csv({_quoted(source)}, nullstr='NA'", "header=true, auto_detect=false"
    else:
        call, told = f"read_json({_quoted(source)}", "format='newline_delimited'"
    schema = database.execute(f"DESCRIBE FROM {call})").fetchall()
    columns = ", ".join(f"{_quoted(name)}: {_quoted(kind)}" for name, kind, *_ in schema)
    return {"DuckDB": f"{call})", SCHEMA_GIVEN: f"{call}, {told}, columns={{{columns}}})"}


def _quoted(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def _duckdb(name: str, database: duckdb.DuckDBPyConnection, query: str, output: Path) -> Contender:
    form = "parquet" if output.suffix == ".parquet" else "json"

    def write() -> None:
        try:
            database.execute(f"COPY ({query}) TO {_quoted(output)} (FORMAT {form})")
        except duckdb.Error as error:
            raise BenchError(f"DuckDB: {error}") from error

    return _writer(name, write, output, member="result")


def _jq(command: Command, output: Path) -> Contender:
    def write() -> None:
        with output.open("wb") as file:
            subprocess.run(command, stdout=file, check=True)

    return _writer("jq", write, output, most_passes=1)


def _writer(
    name: str,
    write: Callable[[], object],
    output: Path,
    member: str | None = None,
    most_passes: int | None = None,
) -> Contender:
    """One that writes `output`; in JSON Lines, perhaps with each result as an object's `member`."""

    def time() -> float:
        output.unlink(missing_ok=True)
        return seconds(write)

    def results() -> list[object]:
        time()
        if output.suffix == ".parquet":
            return list(pyarrow.parquet.read_table(output).column(0).to_pylist())
        values = json.loads(b"[" + b",".join(output.read_bytes().splitlines()) + b"]")
        return [value[member] if member else value for value in values]

    return Contender(name, results, time, most_passes)
