"""Checks that contenders agree, then times them in turns."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from .errors import BenchError

# Engines may add in another order, and some parsers miss a float's last digit.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Contender:
    name: str
    results: Callable[[], Sequence[object]]
    """The result for each record, as plain JSON values."""
    time: Callable[[], float]
    """Makes one pass and gives its time, in nanoseconds."""
    most_passes: int | None = None
    """For one that is too slow to repeat."""
    only_first_records: bool = False


@dataclass
class Times:
    """For each rule, each contender's best time."""

    best: dict[str, dict[str, float]] = field(default_factory=dict)
    notes: list[tuple[str, str]] = field(default_factory=list)
    """Each contender that was left out, and why."""

    def race(self, rule: str, contenders: Sequence[Contender], passes: int) -> None:
        """The first contender is Exprism: the others must give its results."""
        if not contenders:
            return
        _check(rule, contenders)
        best = self.best[rule] = {contender.name: math.inf for contender in contenders}
        for turn in range(passes):
            # Nobody always runs after the same neighbour.
            for contender in contenders[:: -1 if turn % 2 else 1]:
                if turn < (contender.most_passes or passes):
                    best[contender.name] = min(best[contender.name], contender.time())

    def leave_out(self, rule: str, peer: str, reason: object) -> None:
        first_line = str(reason).partition("\n")[0]
        self.notes.append((peer, f"{peer} is left out for `{rule}`: {first_line}"))

    def of(self, *contenders: str) -> dict[str, float]:
        """For each rule that any of `contenders` ran, the best time among them."""
        return {
            rule: min(times[name] for name in contenders if name in times)
            for rule, times in self.best.items()
            if not times.keys().isdisjoint(contenders)
        }


def nanoseconds(work: Callable[[], object]) -> float:
    """The time of `work`, and of dropping its result."""
    start = time.perf_counter_ns()
    work()
    return time.perf_counter_ns() - start


def _check(rule: str, contenders: Sequence[Contender]) -> None:
    first, *others = contenders
    expected = first.results()
    for other in others:
        actual = other.results()
        mismatch = f"MISMATCH on `{rule}`"
        if not actual or (len(actual) != len(expected) and not other.only_first_records):
            counts = f"{first.name} has {len(expected)} results and {other.name} {len(actual)}"
            raise BenchError(f"{mismatch}: {counts}")
        if _identical(expected, actual):
            continue
        for number, (ours, theirs) in enumerate(zip(expected, actual, strict=False), 1):
            if not _equal(ours, theirs):
                results = f"{first.name} gives {ours!r} and {other.name} {theirs!r}"
                raise BenchError(f"{mismatch}, record {number}: {results}")


def _identical(ours: Sequence[object], theirs: Sequence[object]) -> bool:
    """A quick test for long columns of scalars. It minds that in Python `True == 1`."""
    types = {*map(type, ours), *map(type, theirs)} - {type(None)}
    return (types in ({bool}, {str}) or types <= {int, float}) and ours == theirs


def _equal(ours: object, theirs: object) -> bool:
    if isinstance(ours, bool) or isinstance(theirs, bool):
        return ours is theirs
    if isinstance(ours, int | float) and isinstance(theirs, int | float | Decimal):
        return math.isclose(ours, theirs, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(_equal, ours, theirs))
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return ours.keys() == theirs.keys() and all(_equal(ours[key], theirs[key]) for key in ours)
    if ours is None and isinstance(theirs, float):
        # JSON writes infinity and NaN as null.
        return not math.isfinite(theirs)
    return ours == theirs
