"""A rule that is used once, and the evaluations that pay for native code."""

import math
from dataclasses import replace

from ..bench import Bench
from ..race import Times
from ..report import Comparison, Findings, Table, duration, figure, geomean
from ..workers import each_rule
from .records import OTHER_WAYS

PASSES = 20


def measure(bench: Bench) -> Findings:
    times = Times()
    for rule, lineup in each_rule(bench, "compile", bench.workloads.orders(), times):
        lineup = [replace(each, only_first_records=each.name == "compile") for each in lineup]
        times.race(rule.name, lineup, bench.passes(PASSES))

    theirs = ["datalogic-once", "datalogic-once-unfolded"]
    once = Comparison(OTHER_WAYS, "compile and run once", "datalogic-rs", times, theirs, "once")
    break_even = geomean(_break_even(times.best[rule]) for rule in times.of("datalogic"))
    row = ["the orders' rules", duration(geomean(times.of("compile").values())), figure(break_even)]
    table = Table("Native compilation", ["rules", "time", "evaluations to break even"], [row])
    figures = {"one_off_over_datalogic": once.slowdown(), "break_even_evaluations": break_even}
    return Findings([once], [table], figures)


def _break_even(times: dict[str, float]) -> float:
    """All of our compilation is charged, and none of the peer's."""
    saved = times["datalogic"] - times["exprism"]
    return times["compile"] / saved if saved > 0 else math.inf
