"""Contenders in other processes, which make a pass only when it is their turn."""

import json
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from .bench import Bench, Command
from .errors import BenchError
from .race import Contender, Times
from .rules import Rule

ORDERS = 1000
PASSES = 50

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


def rust_fields(
    bench: Bench, section: str, times: Times, orders: int = ORDERS
) -> Iterator[tuple[Rule, list[Contender]]]:
    """Each rule that has Rust contenders in `section`, with them. They last until the next."""
    with worker([*bench.harness, "--orders", bench.orders(orders), "serve", section]) as ask:
        for rule in bench.rules:
            field = ask(f"rule {rule.name}")
            for peer, reason in field["left_out"].items():
                times.leave_out(rule.name, peer, reason)
            contenders = [
                Contender(name, partial(ask, f"results {name}"), partial(ask, f"pass {name}"))
                for name in field["contenders"]
            ]
            if contenders:
                yield rule, contenders


@contextmanager
def peer_process(
    name: str, command: Command, rule: Rule, times: Times
) -> Iterator[list[Contender]]:
    """The contender that is a process for this one rule; none if it refuses the rule."""
    with worker(command) as ask:
        if refusal := ask("refusal"):
            times.leave_out(rule.name, name, refusal)
            yield []
        else:
            yield [Contender(name, partial(ask, "results"), partial(ask, "pass"))]


def race_in_rust(bench: Bench, section: str) -> Times:
    """The whole of a section that has only Rust contenders."""
    times = Times()
    for rule, contenders in rust_fields(bench, section, times):
        times.race(rule.name, contenders, bench.passes(PASSES))
    return times
