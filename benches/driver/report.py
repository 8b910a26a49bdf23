"""What a section finds, and its tables in Markdown."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import geometric_mean

from .race import Times


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 1
    """How many of the first columns are aligned to the left."""

    def __str__(self) -> str:
        notes = "".join(f"\n{note}\n" for note in self.notes)
        return f"### {self.title}\n\n{self.grid()}{notes}"

    def grid(self) -> str:
        widths = [max(3, *map(len, cells)) for cells in zip(self.header, *self.rows, strict=True)]
        left, right = widths[: self.text_columns], widths[self.text_columns :]
        ruler = ["-" * width for width in left] + ["-" * (width - 1) + ":" for width in right]

        def line(row: Sequence[str]) -> str:
            cells = [*map(str.ljust, row, left), *map(str.rjust, row[len(left) :], right)]
            return f"| {' | '.join(cells)} |\n"

        return "".join(map(line, [self.header, ruler, *self.rows]))


@dataclass(frozen=True)
class Comparison:
    """Exprism beside a peer on some rules: one row of the summary table named `topic`."""

    topic: str
    work: str
    peer: str
    times: Times
    theirs: Sequence[str]
    """The peer's contenders. For each rule the fastest counts."""
    ours: str = "exprism"

    def speedups(self) -> dict[str, float]:
        ours, theirs = self.times.of(self.ours), self.times.of(*self.theirs)
        return {rule: theirs[rule] / ours[rule] for rule in ours if rule in theirs}

    def speedup(self) -> float | None:
        return geomean(self.speedups().values())

    def slowdown(self) -> float | None:
        return geomean(1 / speedup for speedup in self.speedups().values())

    def summary(self) -> list[str]:
        speedups = self.speedups()
        means = [
            duration(geomean(self.times.of(*side)[rule] for rule in speedups))
            for side in ([self.ours], self.theirs)
        ]
        lowest = figure(min(speedups.values())) if len(speedups) > 1 else "-"
        return [self.work, self.peer, *means, figure(self.speedup()), lowest]

    def by_rule(self) -> Table:
        names = [self.ours, *self.theirs]
        rows = [
            [rule, *(duration(self.times.best[rule].get(name)) for name in names), figure(speedup)]
            for rule, speedup in self.speedups().items()
        ]
        notes = [note for peer, note in self.times.notes if peer in self.theirs]
        return Table(f"{self.topic}: {self.work}", ["rule", *names, "× faster"], rows, notes)


@dataclass(frozen=True)
class Findings:
    comparisons: Sequence[Comparison] = ()
    tables: Sequence[Table] = ()
    """What is not a comparison of times."""
    figures: Mapping[str, float | None] = field(default_factory=dict)
    """What `--json` prints."""

    @staticmethod
    def of(by_key: Mapping[str, Comparison]) -> "Findings":
        """Comparisons whose speedups `--json` prints under these keys."""
        figures = {key: comparison.speedup() for key, comparison in by_key.items()}
        return Findings(list(by_key.values()), figures=figures)


def summaries(comparisons: Sequence[Comparison]) -> list[Table]:
    header = ["work", "peer", "Exprism", "the peer", "× faster", "lowest"]
    rows: dict[str, list[list[str]]] = {}
    for comparison in comparisons:
        rows.setdefault(comparison.topic, []).append(comparison.summary())
    return [Table(topic, header, rows[topic], text_columns=2) for topic in rows]


def geomean(values: Iterable[float]) -> float | None:
    values = list(values)
    return geometric_mean(values) if values else None


def figure(value: float | None) -> str:
    """About three significant digits, and no exponent."""
    if value is None:
        return "-"
    decimals = sum(abs(value) < bound for bound in (100, 10, 0.1))
    return f"{value:,.{decimals}f}"


def duration(nanoseconds: float | None) -> str:
    if nanoseconds is None:
        return "-"
    for unit, size in (("s", 1e9), ("ms", 1e6), ("µs", 1e3)):
        if nanoseconds >= size:
            return f"{figure(nanoseconds / size)} {unit}"
    return f"{figure(nanoseconds)} ns"
