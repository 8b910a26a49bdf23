"""Times Exprism beside its peers, having checked that all give equal results."""

import argparse
import json
import sys
from pathlib import Path

from . import machine, page
from .bench import Bench
from .chart import chart
from .errors import BenchError, progress
from .report import Comparison, Table, summaries
from .sections import JSON_KEYS, SECTIONS
from .workload import SOURCES, Workloads


def section_names(text: str) -> list[str]:
    names = text.split(",")
    for name in names:
        if name not in SECTIONS:
            raise argparse.ArgumentTypeError(f"`{name}` is none of {', '.join(SECTIONS)}")
    return names


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("benches/run", description=__doc__)
    add = parser.add_argument
    for option, kind in (("rules", "order"), ("event-rules", "event"), ("flight-rules", "flight")):
        ours = SOURCES / f"{kind}-rules.jsonl"
        add(f"--{option}", type=Path, default=ours, metavar="FILE", help=f"rules for the {kind}s")
    add("--rule", action="append", default=[], metavar="NAME", help="only this rule; repeatable")
    add("--seed", type=int, default=1, help="for the generated records and rule sets")
    add("--only", type=section_names, metavar="SECTION[,SECTION]", help=", ".join(SECTIONS))
    add("--json", action="store_true", help="print only one object, of geometric means")
    add("--chart", type=Path, metavar="FILE", help="write the main ratios as SVG")
    add("--update-docs", action="store_true", help="rewrite the figures of docs/performance.md")
    add("--effort", type=float, default=1, metavar="FACTOR", help="scale the number of passes")
    add("--no-build", action="store_true", help="use the programs that the last run built")
    arguments = parser.parse_args()
    if arguments.update_docs and (arguments.only or arguments.json or arguments.rule):
        parser.error("--update-docs needs a whole run")
    return arguments


def run(arguments: argparse.Namespace) -> None:
    rule_files = {
        "orders": arguments.rules,
        "events": arguments.event_rules,
        "flights": arguments.flight_rules,
    }
    workloads = Workloads(rule_files, arguments.rule, arguments.seed)
    bench = Bench(workloads, not arguments.no_build, arguments.effort)
    usual = dict.fromkeys(JSON_KEYS.values()) if arguments.json else SECTIONS

    comparisons: list[Comparison] = []
    tables: list[Table] = []
    figures: dict[str, float | None] = dict.fromkeys(JSON_KEYS)
    for name in arguments.only or usual:
        progress(f"measuring {name}")
        findings = SECTIONS[name](bench)
        comparisons += filter(Comparison.speedups, findings.comparisons)
        tables += findings.tables
        figures |= findings.figures
        if not arguments.json:
            for table in map(Comparison.by_rule, findings.comparisons):
                if table.rows or table.notes:
                    print(table, flush=True)

    tables = summaries(comparisons) + tables
    if arguments.json:
        # Null is for a figure with nothing to measure, so infinity becomes the largest float.
        finite = {key: value and min(value, sys.float_info.max) for key, value in figures.items()}
        print(json.dumps(finite, allow_nan=False))
    else:
        print("## Summary\n", *tables, f"Measured on {machine.describe()}", sep="\n", end="")
    if arguments.chart:
        arguments.chart.write_text(chart(comparisons), "utf-8")
    if arguments.update_docs:
        page.update(tables, machine.describe())
        page.CHART.write_text(chart(comparisons), "utf-8")


if __name__ == "__main__":
    try:
        run(parse_arguments())
    except (BenchError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
