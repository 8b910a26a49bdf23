"""Memory and mappings of native code, and how compilation grows with the program."""

import json
import subprocess
from collections.abc import Mapping

from ..bench import Bench
from ..report import Findings, Table, figure
from ..tools import Command, output_of
from ..workers import harness_on

LIVE_PROGRAMS = 10_000
CYCLES = 50_000
LARGE = [
    ("sum", "a sum of {:,} terms", 10_000),
    ("if", "an `if` of {:,} branches", 5_000),
    ("in", "`in` over {:,} constants", 100_000),
]
PATIENCE_SECONDS = 60


def live(bench: Bench) -> Findings:
    workloads = bench.workloads
    rule_sets = {
        "the orders' rules, over and over": workloads.orders(),
        "different `targeting` rules": workloads.rule_set("targeting", LIVE_PROGRAMS, orders=100),
    }
    commands = {
        label: [*harness_on(bench, workload), "live", str(LIVE_PROGRAMS)]
        for label, workload in rule_sets.items()
    }
    return _before_and_after(f"{LIVE_PROGRAMS:,} live programs, each with an evaluator", commands)


def cycles(bench: Bench) -> Findings:
    command: Command = [bench.harness, "cycles", str(CYCLES)]
    title = f"{CYCLES:,} cycles of compile, run and drop"
    return _before_and_after(title, {"different small sums": command})


def _before_and_after(title: str, commands: Mapping[str, Command]) -> Findings:
    rows = []
    for label, command in commands.items():
        reply = json.loads(output_of(command))
        states = [reply["before"], reply["after"]]
        megabytes = [figure(state["bytes"] / 1e6) for state in states]
        rows.append([label, *megabytes, *(f"{state['mappings']:,}" for state in states)])
    header = ["programs", "resident MB before", "after", "mappings before", "after"]
    return Findings(tables=[Table(title, header, rows)])


def large(bench: Bench) -> Findings:
    rows = []
    for shape, description, size in LARGE:
        once, tenfold = (_compile(bench, shape, size * scale) for scale in (1, 10))
        row = [description.format(size)]
        for measure, unit in (("seconds", 1e-3), ("bytes", 1e6)):
            row += [
                figure(cost[measure] / unit) if cost else "too slow" for cost in (once, tenfold)
            ]
            row.append(figure(tenfold[measure] / once[measure] if once and tenfold else None))
        rows.append(row)
    header = ["program", "ms", "ms at 10×", "growth", "peak MB", "MB at 10×", "growth"]
    return Findings(tables=[Table("Large programs", header, rows)])


def _compile(bench: Bench, shape: str, size: int) -> dict[str, float] | None:
    command: Command = [bench.harness, "large", shape, str(size)]
    try:
        replies = [output_of(command, timeout=PATIENCE_SECONDS) for _ in range(bench.passes(3))]
    except subprocess.TimeoutExpired:
        return None
    return dict(min(map(json.loads, replies), key=lambda cost: cost["seconds"]))
