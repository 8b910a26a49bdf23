"""From file to file on all cores: the whole `exprism run` process beside DuckDB's query and jq."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pyarrow.parquet

from .. import tables
from ..bench import Bench
from ..errors import BenchError
from ..race import Contender, Times, nanoseconds
from ..report import Comparison, Findings, Table, figure
from ..rules import Rule
from ..tools import CACHE, Command, jq, output_of
from ..workload import flights_csv

FILES = "Files"
ORDERS = 500_000
PASSES = 4
SCHEMA_GIVEN = "DuckDB, schema given"

FLIGHT_RULES = ["speed", "late", "fleet", "status"]
"""A few of each kind, since reading the file takes most of the time."""

# A child's peak memory starts at its parent's, so the parent is a bare interpreter.
PEAK_OF_CHILD = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start, usage.ru_maxrss * 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def orders(bench: Bench) -> Findings:
    times, workload = Times(), bench.workloads.orders(ORDERS)
    with _scratch() as folder:
        for rule in workload.rules:
            if rule.sql:
                source, output = workload.records, folder / "results.jsonl"
                lineup = _lineup(bench, rule, source, output)
                if rule.jq and (program := jq()):
                    lineup.append(_jq([*program, "-c", f"({rule.jq})", source], output))
                times.race(rule.name, lineup, bench.passes(PASSES))
    comparisons = _beside(["DuckDB", SCHEMA_GIVEN, "jq"], f"{ORDERS:,} orders, JSON Lines", times)
    return Findings(comparisons, figures={"files_vs_duckdb": comparisons[0].speedup()})


def flights(bench: Bench) -> Findings:
    comparisons = []
    with _scratch() as folder:
        csv, parquet = _flights_csv(folder, 1), folder / "flights.parquet"
        table = tables.flights().whole()
        # Row groups of DuckDB's own size, so that it can use all cores.
        pyarrow.parquet.write_table(table, parquet, row_group_size=122_880)
        forms = [("CSV to JSON Lines", csv, "jsonl"), ("Parquet", parquet, "parquet")]
        for form, source, extension in forms:
            times = Times()
            for rule in _flight_rules(bench):
                lineup = _lineup(bench, rule, source, folder / f"results.{extension}")
                times.race(rule.name, lineup, bench.passes(PASSES))
            work = f"{table.num_rows:,} flights, {form}"
            comparisons += _beside(["DuckDB", SCHEMA_GIVEN], work, times)
    return Findings(comparisons)


def _flight_rules(bench: Bench) -> list[Rule]:
    rules = [rule for rule in bench.workloads.rules["flights"] if rule.sql]
    return [rule for rule in rules if rule.name in FLIGHT_RULES] or rules


def _beside(peers: list[str], work: str, times: Times) -> list[Comparison]:
    return [Comparison(FILES, work, peer, times, [peer]) for peer in peers]


def growth(bench: Bench) -> Findings:
    """Time and peak memory at one and ten times the size."""
    rows = []
    inputs: list[tuple[str, list[Rule], Callable[[Path, int], Path]]] = [
        ("orders, JSON Lines", bench.workloads.rules["orders"], partial(_orders, bench)),
        ("flights, CSV", _flight_rules(bench), _flights_csv),
    ]
    for label, rules, make in inputs:
        for rule, scale in product(rules[:1], (1, 10)):
            with _scratch() as folder:
                source = make(folder, scale)
                command = _run(bench, rule, source, folder / "results.jsonl")
                launcher = [sys.executable, "-IS", "-c", PEAK_OF_CHILD, *command]
                runs = [output_of(launcher).split() for _ in range(bench.passes(2))]
                time, peak = min(float(run[0]) for run in runs), max(int(run[1]) for run in runs)
                measures = (source.stat().st_size / 1e6, time, peak / 1e6)
                rows.append([f"`{rule.name}` on {label}, {scale}×", *map(figure, measures)])
    header = ["input", "file MB", "s", "peak MB"]
    return Findings(tables=[Table("Growth with the file", header, rows)])


@contextmanager
def _scratch() -> Iterator[Path]:
    with TemporaryDirectory(dir=CACHE) as folder:
        yield Path(folder)


def _repeated(path: Path, header: bytes, body: bytes, copies: int) -> Path:
    with path.open("wb") as file:
        file.writelines([header] + [body] * copies)
    return path


def _orders(bench: Bench, folder: Path, copies: int) -> Path:
    body = bench.workloads.orders(ORDERS).records.read_bytes()
    return _repeated(folder / "orders.jsonl", b"", body, copies)


def _flights_csv(folder: Path, scale: int) -> Path:
    header, body = flights_csv().split(b"\n", 1)
    return _repeated(folder / "flights.csv", header + b"\n", body, tables.FLIGHT_COPIES * scale)


def _run(bench: Bench, rule: Rule, source: Path, output: Path) -> Command:
    return [bench.exprism, "run", "-d", "jsonlogic", "-e", rule.text, source, "-o", output]


def _lineup(bench: Bench, rule: Rule, source: Path, output: Path) -> list[Contender]:
    command = _run(bench, rule, source, output)
    lineup = [_writer("exprism", lambda: output_of(command), output)]
    database = duckdb.connect()
    for name, reader in _readers(database, source).items():
        lineup.append(_duckdb(name, database, f"SELECT {rule.sql} AS result FROM {reader}", output))
    return lineup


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

    return _writer("jq", write, output, is_slow=True)


def _writer(
    name: str,
    write: Callable[[], object],
    output: Path,
    member: str | None = None,
    is_slow: bool = False,
) -> Contender:
    """One that writes `output`; in JSON Lines, perhaps with each result as an object's `member`."""

    def time() -> float:
        output.unlink(missing_ok=True)
        return nanoseconds(write)

    # A slow one runs only once, for its results and its time together.
    run = cache(time) if is_slow else time

    def results() -> list[object]:
        run()
        if output.suffix == ".parquet":
            return list(pyarrow.parquet.read_table(output).column(0).to_pylist())
        values = json.loads(b"[" + b",".join(output.read_bytes().splitlines()) + b"]")
        return [value[member] if member else value for value in values]

    return Contender(name, results, run)
