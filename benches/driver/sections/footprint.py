"""Memory and mappings of native code, and how compilation grows with the program."""

import json
import subprocess

from ..bench import Bench, Command, output_of
from ..report import Findings, Table, figure

LIVE_PROGRAMS = 10_000
CYCLES = 200_000
LARGE = [
    ("sum", "a sum of {:,} terms", 10_000),
    ("if", "an `if` of {:,} branches", 5_000),
    ("in", "`in` over {:,} constants", 100_000),
]
PATIENCE_SECONDS = 60


def live(bench: Bench) -> Findings:
    title = f"{LIVE_PROGRAMS:,} live native programs"
    return _before_and_after(title, output_of([*bench.harness, "live", str(LIVE_PROGRAMS)]))


def cycles(bench: Bench) -> Findings:
    title = f"{CYCLES:,} cycles of compile, run and drop"
    return _before_and_after(title, output_of([*bench.harness, "cycles", str(CYCLES)]))


def _before_and_after(title: str, reply: str) -> Findings:
    rows = [
        [moment, figure(state["bytes"] / 1e6), f"{state['mappings']:,}"]
        for moment in ("before", "after")
        for state in [json.loads(reply)[moment]]
    ]
    return Findings([Table(title, ["process", "resident MB", "mappings"], rows)])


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
    return Findings([Table("Native compilation of large programs", header, rows)])


def _compile(bench: Bench, shape: str, size: int) -> dict[str, float] | None:
    command: Command = [*bench.harness, "large", shape, str(size)]
    try:
        replies = [output_of(command, timeout=PATIENCE_SECONDS) for _ in range(bench.passes(5))]
    except subprocess.TimeoutExpired:
        return None
    return dict(min(map(json.loads, replies), key=lambda cost: cost["seconds"]))
