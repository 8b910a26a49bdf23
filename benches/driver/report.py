"""What a section finds, and its tables in Markdown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .race import geomean


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def __str__(self) -> str:
        notes = "".join(f"\n{note}\n" for note in self.notes)
        return (
            f"### {self.title}\n\n{self._grid() if self.rows else 'Nothing to measure.'}\n{notes}"
        )

    def _grid(self) -> str:
        widths = [max(3, *map(len, cells)) for cells in zip(self.header, *self.rows, strict=True)]
        ruler = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]

        def line(row: Sequence[str]) -> str:
            cells = [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
            return f"| {' | '.join(cells)} |"

        return "\n".join(map(line, [self.header, ruler, *self.rows]))


@dataclass(frozen=True)
class Findings:
    tables: Sequence[Table]
    figures: Mapping[str, float | None] = field(default_factory=dict)
    """By their keys in `headline.GOALS`."""


def figure(value: float | None) -> str:
    """About three significant digits, and no exponent."""
    if value is None:
        return "-"
    decimals = sum(abs(value) < bound for bound in (100, 10, 0.5))
    return f"{value:,.{decimals}f}"


def by_rule(title: str, columns: dict[str, dict[str, float]], notes: Sequence[str] = ()) -> Table:
    """A row for each rule, and one for each column's geomean over the rules that it has."""
    rules = dict.fromkeys(rule for column in columns.values() for rule in column)
    rows = [[rule, *(figure(column.get(rule)) for column in columns.values())] for rule in rules]
    if len(rows) > 1:
        rows.append(["geomean", *(figure(geomean(column)) for column in columns.values())])
    return Table(title, ["rule", *columns], rows, notes)
