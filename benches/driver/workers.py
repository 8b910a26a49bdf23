"""Contenders in other processes, which make a pass only when it is their turn."""

import json
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from .bench import Bench
from .errors import BenchError
from .race import Contender, Times
from .rules import Rule
from .tools import Command
from .workload import Workload

PASSES = 50
ALL_RULES = "all"

Ask = Callable[[str], Any]


@contextmanager
def worker(command: Command) -> Iterator[Ask]:
    """Starts a program that answers each line with a line of JSON."""
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, encoding="utf-8") as process:

        def ask(request: str) -> object:
            assert process.stdin and process.stdout
            print(request, file=process.stdin, flush=True)
            reply = process.stdout.readline()
            if not reply:
                raise BenchError(f"{command[0]} ended with status {process.wait()} at `{request}`")
            return json.loads(reply)

        yield ask


def harness_on(bench: Bench, workload: Workload) -> Command:
    return [bench.harness, "--rules", workload.rules_path, "--records", workload.records]


@contextmanager
def rust_lineup(
    bench: Bench, race: str, workload: Workload, times: Times, rule: Rule | None = None
) -> Iterator[list[Contender]]:
    """The Rust contenders in a race on one rule, or else on all the rules together."""
    chosen = [f"--rule={rule.name}"] if rule else []
    with worker([*harness_on(bench, workload), *chosen, "serve", race]) as ask:
        lineup = ask("lineup")
        for peer, reason in lineup["left_out"].items():
            times.leave_out(rule.name if rule else ALL_RULES, peer, reason)
        yield [
            Contender(name, partial(ask, f"results {name}"), partial(ask, f"pass {name}"))
            for name in lineup["contenders"]
        ]


def each_rule(
    bench: Bench, race: str, workload: Workload, times: Times
) -> Iterator[tuple[Rule, list[Contender]]]:
    """Each rule that has Rust contenders in `race`, with them. They last until the next."""
    for rule in workload.rules:
        with rust_lineup(bench, race, workload, times, rule) as contenders:
            if contenders:
                yield rule, contenders


@contextmanager
def peer_process(name: str, command: Command, rule: str, times: Times) -> Iterator[list[Contender]]:
    """The contender that is a process for this one rule; none if it refuses the rule."""
    with worker(command) as ask:
        if refusal := ask("refusal"):
            times.leave_out(rule, name, refusal)
            yield []
        else:
            yield [Contender(name, partial(ask, "results"), partial(ask, "pass"))]


def race_each_rule(bench: Bench, race: str, workload: Workload) -> Times:
    """Races the Rust contenders on one rule after another."""
    times = Times()
    for rule, contenders in each_rule(bench, race, workload, times):
        times.race(rule.name, contenders, bench.passes(PASSES))
    return times


def race_once(bench: Bench, race: str, workload: Workload, passes: int = PASSES) -> Times:
    """Races the Rust contenders on all the rules together."""
    times = Times()
    with rust_lineup(bench, race, workload, times) as contenders:
        times.race(ALL_RULES, contenders, bench.passes(passes))
    return times
