"""Puts a run's figures into docs/performance.md."""

import re
from collections.abc import Sequence

from .errors import BenchError
from .report import Table
from .tools import PROJECT

PAGE = PROJECT / "docs" / "performance.md"
CHART = PAGE.with_suffix(".svg")


def update(tables: Sequence[Table], machine: str) -> None:
    """Replaces the line that names the machine, and the table under each table's heading."""
    text = _replace(PAGE.read_text("utf-8"), "Measured on ", r".*\n", machine)
    for table in tables:
        text = _replace(text, f"### {table.title}\n\n", r"(\|.*\n)+", table.grid())
    PAGE.write_text(text, "utf-8")


def _replace(text: str, after: str, pattern: str, new: str) -> str:
    found = re.search(re.escape(after) + pattern, text)
    if not found:
        raise BenchError(f"{PAGE} has no `{after.strip()}`")
    return text[: found.start()] + after + new + text[found.end() :]
