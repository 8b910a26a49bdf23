"""Rules on columns, on one thread. Everyone starts from columns in memory and builds one."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import duckdb
import numexpr
import polars as pl
import pyarrow as pa

from .. import formulas, tables
from ..bench import Bench
from ..errors import BenchError
from ..race import Contender, Times, nanoseconds
from ..report import Comparison, Findings
from ..rules import Rule
from ..tables import Repeated
from ..workers import each_rule, rust_lineup

COLUMNS = "Columns"
PASSES = 7

Evaluate = Callable[[], Any]

REFUSALS = (formulas.InexpressibleError, duckdb.Error, pl.exceptions.PolarsError)


class Peers:
    """The same rows in each peer's own forms. Which is the fastest depends on the rule."""

    def __init__(self, rows: Repeated, suffix: str = "", *, with_numexpr: bool = False) -> None:
        """`suffix` ends the name of each way."""
        self.rows, table = rows, rows.whole()
        numbers = [field.name for field in table.schema if field.type in (pa.int64(), pa.float64())]
        self.has_nulls = {name: table[name].null_count > 0 for name in numbers}

        pa.set_cpu_count(1)
        self.database = duckdb.connect(config={"threads": 1})
        self.database.register("arrow_rows", table)
        self.database.execute("CREATE TABLE own_rows AS FROM arrow_rows")
        self.frame = pl.DataFrame(table)
        numexpr.set_num_threads(1)
        self.table = table

        ways: dict[str, Callable[[Rule], Evaluate]] = {
            "DuckDB": partial(self._duckdb, "own_rows"),
            "DuckDB on Arrow": partial(self._duckdb, "arrow_rows"),
            "Polars": partial(self._polars, "in-memory"),
            "Polars streaming": partial(self._polars, "streaming"),
        }
        if with_numexpr:
            ways["numexpr"] = self._numexpr
        self.ways = {name + suffix: way for name, way in ways.items()}

    def contenders(self, rule: Rule, times: Times) -> list[Contender]:
        contenders = []
        for name, way in self.ways.items():
            try:
                contenders.append(contender(name, way(rule), self.rows))
            except REFUSALS as reason:
                times.leave_out(rule.name, name, reason)
        return contenders

    def _duckdb(self, source: str, rule: Rule) -> Evaluate:
        sql = rule.sql or formulas.derive(formulas.Sql(), rule.jsonlogic, self.has_nulls)
        return lambda: self.database.sql(f"SELECT {sql} FROM {source}").to_arrow_table()

    def _polars(self, engine: Any, rule: Rule) -> Evaluate:
        plan = self.frame.lazy().select(self._polars_expression(rule))
        # Everyone's result is a column of strings, not of keys.
        if plan.collect_schema().dtypes() == [pl.Categorical]:
            plan = plan.cast(pl.String)
        return partial(plan.collect, engine=engine)

    def _polars_expression(self, rule: Rule) -> Any:
        if rule.polars:
            return eval(rule.polars, {"pl": pl, **vars(pl)})
        try:
            return formulas.derive(formulas.Polars(), rule.jsonlogic, self.has_nulls)
        except formulas.InexpressibleError:
            if rule.sql:
                return pl.sql_expr(rule.sql)
            raise

    def _numexpr(self, rule: Rule) -> Evaluate:
        formula = formulas.derive(formulas.Numexpr(), rule.jsonlogic, self.has_nulls)
        complete = (name for name, has_nulls in self.has_nulls.items() if not has_nulls)
        arrays = {name: self.table[name].to_numpy() for name in complete}
        return partial(numexpr.evaluate, formula, arrays, {})


def orders(bench: Bench) -> Findings:
    rows, times = tables.orders(bench.workloads), Times()
    peers = Peers(rows, with_numexpr=True)
    for rule, ours in each_rule(bench, "columns", tables.flat_rules(bench.workloads, rows), times):
        times.race(rule.name, ours + peers.contenders(rule, times), bench.passes(PASSES))

    work = "orders, numbers alone"
    best = Comparison(COLUMNS, work, "Polars, DuckDB or numexpr", times, list(peers.ways))
    rust = Comparison(COLUMNS, work, "hand-written Rust", times, ["rust"])
    figures = {"columns_vs_best_peer": best.speedup(), "columns_over_rust": rust.slowdown()}
    return Findings([best, rust], figures=figures)


def flights(bench: Bench) -> Findings:
    """We get each of Arrow's layouts of strings, and the peers the plain one in their own forms."""
    plain, times = tables.flights(), Times()
    layouts = {
        "plain": plain,
        "view": plain.with_strings(lambda column: column.cast(pa.string_view())),
        "dictionary": plain.with_strings(lambda column: column.dictionary_encode()),
    }
    files = {name: rows.save(f"flights-{name}") for name, rows in layouts.items()}
    peers, dictionary_peers = Peers(plain), Peers(layouts["dictionary"], ", dictionary")
    for rule in bench.workloads.rules["flights"]:
        with ExitStack() as processes:
            lineup = []
            for name, file in files.items():
                workload = bench.workloads.on("flights", file)
                ours = rust_lineup(bench, "columns", workload, times, rule)
                lineup.append(replace(processes.enter_context(ours)[0], name=name))
            lineup += peers.contenders(rule, times) + dictionary_peers.contenders(rule, times)
            times.race(rule.name, lineup, bench.passes(PASSES))

    def comparison(layout: str) -> Comparison:
        theirs = [*peers.ways, *(dictionary_peers.ways if layout == "dictionary" else [])]
        work = f"flights, {layout} strings"
        return Comparison(COLUMNS, work, "Polars or DuckDB", times, theirs, layout)

    return Findings.of({f"{name}_flights_vs_best_peer": comparison(name) for name in layouts})


def contender(name: str, evaluate: Evaluate, rows: Repeated) -> Contender:
    def results() -> list[object]:
        """Those of the distinct rows, which all the others must repeat."""
        result = evaluate()
        is_table = isinstance(result, pa.Table | pl.DataFrame)
        column = pl.DataFrame(result).to_series() if is_table else pl.Series(pa.array(result))
        first = column.head(rows.distinct.num_rows)
        if not column.equals(pl.concat([first] * rows.copies)):
            raise BenchError(f"MISMATCH: {name} gives different results for equal rows")
        return first.to_list()

    # A peer that refuses the rule does so here, before the race.
    try:
        evaluate()
    except (NotImplementedError, TypeError) as error:
        raise formulas.InexpressibleError(error) from error
    return Contender(name, results, lambda: nanoseconds(evaluate) / rows.count)
