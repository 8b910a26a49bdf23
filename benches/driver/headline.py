"""The ten headline figures and their goals."""

import json
import sys
from collections.abc import Mapping
from dataclasses import dataclass

from .report import Table, figure

Figures = Mapping[str, float | None]


@dataclass(frozen=True)
class Goal:
    key: str
    section: str
    must: float
    aim: float

    def reached(self, value: float, goal: float) -> bool:
        return value >= goal if self.aim > self.must else value <= goal


GOALS = [
    Goal("document_vs_datalogic", "documents", 10, 20),
    Goal("document_vs_json_logic_engine", "documents", 2.5, 5),
    Goal("value_vs_datalogic", "values", 5, 8),
    Goal("text_vs_datalogic", "text", 3, 5),
    Goal("interpreter_vs_datalogic", "documents", 1, 2),
    Goal("columns_vs_best_peer", "columns", 2, 4),
    Goal("typed_over_rust", "typed", 1.5, 1.1),
    Goal("columns_over_rust", "columns", 1.3, 1.0),
    Goal("one_off_over_datalogic", "compile", 2, 1),
    Goal("break_even_evaluations", "compile", 10_000, 2_000),
]


def as_json(figures: Figures) -> str:
    """Null is for a figure with nothing to measure, so infinity becomes the largest float."""
    values = {goal.key: figures.get(goal.key) for goal in GOALS}
    finite = {key: value and min(value, sys.float_info.max) for key, value in values.items()}
    return json.dumps(finite, allow_nan=False)


def as_table(figures: Figures) -> Table:
    rows = [_row(goal, figures[goal.key]) for goal in GOALS if goal.key in figures]
    return Table("Headline", ["geomean over the rules", "measured", "must", "aim", "reached"], rows)


def _row(goal: Goal, value: float | None) -> list[str]:
    if value is None:
        verdict = "-"
    elif goal.reached(value, goal.aim):
        verdict = "aim"
    else:
        verdict = "must" if goal.reached(value, goal.must) else "NO"
    sign = "≥" if goal.aim > goal.must else "≤"
    return [
        f"`{goal.key}`",
        figure(value),
        f"{sign} {goal.must:,}",
        f"{sign} {goal.aim:,}",
        verdict,
    ]
