"""A rule that is used once, and the evaluations that pay for native code."""

import math
from dataclasses import replace

from ..bench import Bench
from ..race import Times, geomean, ratio
from ..report import Findings, by_rule
from ..workers import rust_fields

PASSES = 20


def measure(bench: Bench) -> Findings:
    times = Times()
    for rule, field in rust_fields(bench, "compile", times):
        field = [replace(each, only_first_records=each.name == "compile") for each in field]
        times.race(rule.name, field, bench.passes(PASSES))

    peer_once = times.of("datalogic-once", "datalogic-once-unfolded")
    one_off = ratio(times.of("once"), peer_once)
    break_even = {rule: _break_even(times.best[rule]) for rule in times.of("datalogic")}
    columns = {
        "once, `Auto`": _microseconds(times.of("once")),
        "once, datalogic-rs": _microseconds(peer_once),
        "ours ÷ theirs": one_off,
        "native compilation": _microseconds(times.of("compile")),
        "evaluations to break even": break_even,
    }
    figures = {
        "one_off_over_datalogic": geomean(one_off),
        "break_even_evaluations": geomean(break_even),
    }
    return Findings([by_rule("Compilation, µs", columns, times.notes)], figures)


def _break_even(times: dict[str, float]) -> float:
    """All of our compilation is charged, and none of the peer's."""
    saved = times["datalogic"] - times["exprism"]
    return times["compile"] / saved if saved > 0 else math.inf


def _microseconds(nanoseconds: dict[str, float]) -> dict[str, float]:
    return {rule: time / 1000 for rule, time in nanoseconds.items()}
