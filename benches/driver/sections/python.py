"""The Python package: on dicts beside Python's other engines, and on columns beside the library."""

import json
import os
import sys
from collections import deque
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import datalogic_py
import jmespath
import pyarrow as pa

from ..bench import PROJECT, Bench, output_of
from ..errors import BenchError, progress
from ..race import Contender, Times, ratio, seconds
from ..report import Findings, Table, by_rule
from ..workers import ORDERS, PASSES, rust_fields
from . import columns

# Each is timed, and the faster counts.
DATALOGIC_WAYS = ["datalogic-py", "datalogic-py in a session"]

Evaluate = Callable[[Any], object]


def measure(bench: Bench) -> Findings:
    exprism = _package(bench)
    return Findings([_dicts(bench, exprism), _batches(bench, exprism)])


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


def _dicts(bench: Bench, exprism: ModuleType) -> Table:
    orders = [json.loads(line) for line in bench.orders(ORDERS).read_bytes().splitlines()]
    engine, times = datalogic_py.Engine(), Times()

    def contender(name: str, evaluate: Evaluate) -> Contender:
        def time() -> float:
            return seconds(lambda: deque(map(evaluate, orders), maxlen=0)) * 1e9 / len(orders)

        return Contender(name, lambda: list(map(evaluate, orders)), time)

    for rule in bench.rules:
        ours = exprism.compile(rule.text, "jsonlogic", backend="jit")
        contenders = [contender("exprism", ours.eval)]
        try:
            theirs = engine.compile(rule.text)
            theirs.evaluate(orders[0])
            ways: list[Evaluate] = [theirs.evaluate, partial(engine.session().evaluate, theirs)]
            contenders += map(contender, DATALOGIC_WAYS, ways)
        except datalogic_py.DataLogicError as reason:
            times.leave_out(rule.name, "datalogic-py", reason)
        if rule.jmespath:
            twin = exprism.compile(rule.jmespath, "jmespath", backend="jit")
            contenders.append(contender("twin", twin.eval))
            contenders.append(contender("jmespath", jmespath.compile(rule.jmespath).search))
        times.race(rule.name, contenders, bench.passes(PASSES))

    figures = {
        "JSON Logic": times.of("exprism"),
        "datalogic-py": times.of(*DATALOGIC_WAYS),
        "× faster": ratio(times.of(*DATALOGIC_WAYS), times.of("exprism")),
        "JMESPath": times.of("twin"),
        "jmespath-community": times.of("jmespath"),
        "× faster than it": times.ratio("jmespath", "twin"),
    }
    return by_rule("Python: `rule.eval` on dicts, ns", figures, times.notes)


def _batches(bench: Bench, exprism: ModuleType) -> Table:
    times = Times()
    if any(rule.flat for rule in bench.rules):
        pooled = columns.orders_table(bench)
        tables = {"python": _from_malloc(pooled), "pooled": pooled}
        for rule, (library, *_) in rust_fields(bench, "columns", times, columns.DISTINCT_ROWS):
            ours = exprism.compile(rule.text, "jsonlogic", backend="jit")
            python = [
                columns.contender(name, partial(ours.eval_batch, table))
                for name, table in tables.items()
            ]
            times.race(rule.name, [library, *python], bench.passes(PASSES))
    figures = {
        "Python": times.of("python"),
        "Rust": times.of("exprism"),
        "Python ÷ Rust": times.ratio("python", "exprism"),
        "Python, in pyarrow's pool": times.of("pooled"),
    }
    title = f"Python: `rule.eval_batch` on {columns.ROWS:,} rows, ns a row"
    return by_rule(title, figures)


def _from_malloc(table: pa.Table) -> pa.Table:
    """A copy placed as the Rust side's columns are, so that only the call differs."""

    def copy(column: pa.ChunkedArray) -> pa.Array:
        buffers = [each and pa.py_buffer(each.to_pybytes()) for each in column.chunk(0).buffers()]
        return pa.Array.from_buffers(column.type, len(column), buffers)

    return pa.table(list(map(copy, table.columns)), table.column_names)
