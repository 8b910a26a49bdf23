"""Times Exprism beside its peers, having checked that all give equal results."""

import argparse
import sys
from pathlib import Path

from . import headline, machine
from .bench import SHARED, Bench
from .chart import chart
from .errors import BenchError, progress
from .rules import read_rules
from .sections import SECTIONS


def section_names(text: str) -> list[str]:
    names = text.split(",")
    for name in names:
        if name not in SECTIONS:
            raise argparse.ArgumentTypeError(f"`{name}` is none of {', '.join(SECTIONS)}")
    return names


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("benches/run", description=__doc__)
    add = parser.add_argument
    standard = SHARED / "bench" / "rules.jsonl"
    add("--rules", type=Path, default=standard, metavar="FILE", help="rules, one object a line")
    add("--json", action="store_true", help="print only one object, of the ten headline figures")
    add("--only", type=section_names, metavar="SECTION[,SECTION]", help=", ".join(SECTIONS))
    add("--rule", action="append", default=[], metavar="NAME", help="only this rule; repeatable")
    add("--chart", type=Path, metavar="FILE", help="write the headline ratios as SVG")
    add("--effort", type=float, default=1, metavar="FACTOR", help="scale the number of passes")
    add("--no-build", action="store_true", help="use the programs that the last run built")
    return parser.parse_args()


def run(arguments: argparse.Namespace) -> None:
    rules = read_rules(arguments.rules, arguments.rule)
    bench = Bench(arguments.rules, rules, not arguments.no_build, arguments.effort)
    needed = {goal.section for goal in headline.GOALS} if arguments.json else SECTIONS
    figures: dict[str, float | None] = {}
    for name in arguments.only or [name for name in SECTIONS if name in needed]:
        progress(f"measuring {name}")
        findings = SECTIONS[name](bench)
        figures |= findings.figures
        if not arguments.json:
            print(*findings.tables, sep="\n", flush=True)
    if arguments.json:
        print(headline.as_json(figures))
    else:
        if (table := headline.as_table(figures)).rows:
            print(table)
        print(machine.describe())
    if arguments.chart:
        arguments.chart.write_text(chart(figures), "utf-8")


if __name__ == "__main__":
    try:
        run(parse_arguments())
    except (BenchError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
