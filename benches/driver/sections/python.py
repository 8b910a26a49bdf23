"""The Python package: on dicts beside Python's other engines, and on columns beside the library."""

import json
import os
import sys
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import datalogic_py
import jmespath
import pyarrow as pa

from .. import tables
from ..bench import Bench
from ..errors import BenchError, progress
from ..race import Contender, Times, nanoseconds
from ..report import Comparison, Findings
from ..rules import Rule
from ..tools import PROJECT, output_of
from ..workers import each_rule
from ..workload import Workload
from . import columns

PYTHON = "Python"
PASSES = 10
DATALOGIC_WAYS = ["datalogic-py", "datalogic-py in a session"]

Evaluate = Callable[[Any], object]


def measure(bench: Bench) -> Findings:
    exprism = _package(bench)
    comparisons = []
    for workload in (bench.workloads.orders(), bench.workloads.events()):
        comparisons += [*_dicts(bench, exprism, workload), _text(bench, exprism, workload)]
    return Findings([*comparisons, _batches(bench, exprism)])


def _package(bench: Bench) -> ModuleType:
    if bench.builds:
        progress("building the Python package")
        # The command's build has Cranelift ready.
        target = os.environ.get("CARGO_TARGET_DIR", PROJECT / "target")
        install = [sys.executable, "-m", "pip", "install", "--quiet"]
        output_of(["env", f"CARGO_TARGET_DIR={target}", *install, PROJECT / "python"])
    try:
        import exprism
    except ImportError as error:
        raise BenchError(
            "the package has not been built yet: run once without --no-build"
        ) from error
    return exprism


def _contender(name: str, evaluate: Evaluate, records: list[Any]) -> Contender:
    def time() -> float:
        return nanoseconds(lambda: deque(map(evaluate, records), maxlen=0)) / len(records)

    return Contender(name, lambda: list(map(evaluate, records)), time)


def _datalogic(rule: Rule, method: str, records: list[Any], times: Times) -> list[Contender]:
    engine = datalogic_py.Engine()
    try:
        logic = engine.compile(rule.text)
        ways = [getattr(logic, method), partial(getattr(engine.session(), method), logic)]
        ways[0](records[0])
    except datalogic_py.DataLogicError as reason:
        times.leave_out(rule.name, DATALOGIC_WAYS[0], reason)
        return []
    return [_contender(name, way, records) for name, way in zip(DATALOGIC_WAYS, ways, strict=True)]


def _dicts(bench: Bench, exprism: ModuleType, workload: Workload) -> list[Comparison]:
    records, times = list(map(json.loads, workload.records.read_bytes().splitlines())), Times()
    for rule in workload.rules:
        ours = exprism.compile(rule.text, "jsonlogic", backend="jit")
        lineup = [_contender("exprism", ours.eval, records)]
        lineup += _datalogic(rule, "evaluate", records, times)
        if rule.jmespath:
            twin = exprism.compile(rule.jmespath, "jmespath", backend="jit")
            lineup.append(_contender("twin", twin.eval, records))
            lineup.append(_contender("jmespath", jmespath.compile(rule.jmespath).search, records))
        times.race(rule.name, lineup, bench.passes(PASSES))
    work = f"{workload.label}, as dicts"
    return [
        Comparison(PYTHON, work, "datalogic-py", times, DATALOGIC_WAYS),
        Comparison(PYTHON, work, "jmespath-community", times, ["jmespath"], "twin"),
    ]


def _text(bench: Bench, exprism: ModuleType, workload: Workload) -> Comparison:
    """datalogic-py gives its result as text, which is parsed only to check it."""
    lines, times = [line.decode() for line in workload.records.read_bytes().splitlines()], Times()

    def parsed(peer: Contender) -> Contender:
        return replace(peer, results=lambda: [json.loads(str(text)) for text in peer.results()])

    for rule in workload.rules:
        ours = exprism.compile(rule.text, "jsonlogic", backend="jit")
        theirs = map(parsed, _datalogic(rule, "evaluate_str", lines, times))
        lineup = [_contender("exprism", ours.eval_json, lines), *theirs]
        times.race(rule.name, lineup, bench.passes(PASSES))
    return Comparison(PYTHON, f"{workload.label}, as text", "datalogic-py", times, DATALOGIC_WAYS)


def _batches(bench: Bench, exprism: ModuleType) -> Comparison:
    rows, times = tables.orders(bench.workloads), Times()
    table, workload = _from_malloc(rows.whole()), tables.flat_rules(bench.workloads, rows)
    for rule, (library, *_) in each_rule(bench, "columns", workload, times):
        ours = exprism.compile(rule.text, "jsonlogic", backend="jit")
        python = columns.contender("python", partial(ours.eval_batch, table), rows)
        times.race(rule.name, [library, python], bench.passes(PASSES))
    return Comparison(
        PYTHON, "orders, as columns", "our Rust library", times, ["exprism"], "python"
    )


def _from_malloc(table: pa.Table) -> pa.Table:
    """A copy placed as the Rust side's columns are, so that only the call differs."""

    def copy(column: pa.ChunkedArray) -> pa.Array:
        buffers = [each and pa.py_buffer(each.to_pybytes()) for each in column.chunk(0).buffers()]
        return pa.Array.from_buffers(column.type, len(column), buffers)

    return pa.table(list(map(copy, table.columns)), table.column_names)
