"""Many separate programs, each run in turn on each record."""

from ..bench import Bench
from ..report import Comparison, Findings
from ..workers import race_once

KINDS = ["table", "targeting", "formulas"]
PASSES = 10


def measure(bench: Bench) -> Findings:
    """A time is that of one evaluation."""
    comparisons = {}
    for kind in KINDS:
        workload = bench.workloads.rule_set(kind, 1000, orders=100)
        times = race_once(bench, "programs", workload, PASSES)
        comparisons[f"{kind}_programs_vs_datalogic"] = Comparison(
            "Many separate programs", workload.label, "datalogic-rs", times, ["datalogic"]
        )
    return Findings.of(comparisons)
