"""Flat rules on columns, one thread. Everyone starts from columns in memory and builds one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import duckdb
import numexpr
import polars as pl
import pyarrow as pa
import pyarrow.json

from .. import formulas
from ..bench import Bench
from ..errors import BenchError
from ..race import Contender, Times, geomean, ratio, seconds
from ..report import Findings, by_rule
from ..rules import Rule
from ..workers import rust_fields

# As in src/columns.rs.
ROWS = 4_000_000
DISTINCT_ROWS = 50_000
PASSES = 9

# Which way is the fastest depends on the rule, so each is timed.
WAYS = {
    "DuckDB": ["DuckDB on its table", "DuckDB on Arrow"],
    "Polars": ["Polars in memory", "Polars streaming"],
    "numexpr": ["numexpr"],
}

Evaluate = Callable[[], Any]


def orders_table(bench: Bench) -> pa.Table:
    """The top-level numbers of the orders, in one chunk."""
    orders = pyarrow.json.read_json(bench.orders(DISTINCT_ROWS))
    numbers = [field.name for field in orders.schema if field.type in (pa.int64(), pa.float64())]
    return pa.concat_tables([orders.select(numbers)] * (ROWS // DISTINCT_ROWS)).combine_chunks()


class Peers:
    """The same rows in each peer's own form."""

    def __init__(self, bench: Bench) -> None:
        table = orders_table(bench)
        numbers = table.column_names
        self.has_nulls = {name: table[name].null_count > 0 for name in numbers}

        pa.set_cpu_count(1)
        self.database = duckdb.connect(config={"threads": 1})
        self.database.register("arrow_orders", table)
        self.database.execute("CREATE TABLE orders AS FROM arrow_orders")
        self.frame = pl.DataFrame(table)
        numexpr.set_num_threads(1)
        self.arrays = {name: table[name].to_numpy() for name in numbers if not self.has_nulls[name]}

    def ways(self, peer: str, rule: Rule) -> list[Evaluate]:
        """In the order of `WAYS`."""
        if peer == "DuckDB":
            sql = rule.sql or formulas.derive(formulas.Sql(), rule.jsonlogic, self.has_nulls)
            return [partial(self._query, sql, source) for source in ("orders", "arrow_orders")]
        if peer == "Polars":
            expression = formulas.derive(formulas.Polars(), rule.jsonlogic, self.has_nulls)
            plan = self.frame.lazy().select(expression)
            return [partial(plan.collect, engine=engine) for engine in ("in-memory", "streaming")]
        formula = formulas.derive(formulas.Numexpr(), rule.jsonlogic, self.has_nulls)
        return [partial(numexpr.evaluate, formula, self.arrays, {})]

    def _query(self, sql: str, source: str) -> object:
        return self.database.sql(f"SELECT {sql} FROM {source}").to_arrow_table()


def measure(bench: Bench) -> Findings:
    times = Times()
    if any(rule.flat for rule in bench.rules):
        peers = Peers(bench)
        for rule, contenders in rust_fields(bench, "columns", times, DISTINCT_ROWS):
            for peer, names in WAYS.items():
                try:
                    contenders += list(map(contender, names, peers.ways(peer, rule)))
                except formulas.InexpressibleError as reason:
                    times.leave_out(rule.name, peer, reason)
            times.race(rule.name, contenders, bench.passes(PASSES))

    best_peer = times.of(*(name for names in WAYS.values() for name in names))
    speedups, over_rust = ratio(best_peer, times.of("exprism")), times.ratio("exprism", "rust")
    columns = {
        "Exprism": times.of("exprism"),
        **{peer: times.of(*names) for peer, names in WAYS.items()},
        "× faster than the best": speedups,
        "Rust": times.of("rust"),
        "ours ÷ Rust": over_rust,
    }
    table = by_rule(f"Columns of {ROWS:,} rows, one thread, ns a row", columns, times.notes)
    figures = {"columns_vs_best_peer": geomean(speedups), "columns_over_rust": geomean(over_rust)}
    return Findings([table], figures)


def contender(name: str, evaluate: Evaluate) -> Contender:
    def results() -> list[object]:
        """Those of the distinct rows, which all the others must repeat."""
        result = evaluate()
        is_table = isinstance(result, pa.Table | pl.DataFrame)
        column = pl.DataFrame(result).to_series() if is_table else pl.Series(pa.array(result))
        first = column.head(DISTINCT_ROWS)
        if not column.equals(pl.concat([first] * (ROWS // DISTINCT_ROWS))):
            raise BenchError(f"MISMATCH: {name} gives different results for equal rows")
        return first.to_list()

    # A peer that refuses the rule does so here, before the race.
    try:
        evaluate()
    except (duckdb.Error, pl.exceptions.PolarsError, NotImplementedError, TypeError) as error:
        raise formulas.InexpressibleError(error) from error
    return Contender(name, results, lambda: seconds(evaluate) * 1e9 / ROWS)
