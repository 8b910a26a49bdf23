"""What `RuleSet` leaves to Python."""

from typing import Any

from exprism._native import Rule, compile
from exprism._reports import Error


def compile_named(name: str, source: Any, dialect: str | None) -> Rule:
    """Compiles one rule of a set, with its name in any error."""
    try:
        return compile(source, dialect)
    except Error as error:
        locate(error, name, None)
        raise


def locate(error: BaseException, rule: str | None, row: int | None) -> None:
    """Adds to an `Error` the rule and the row that it is about, where they are known."""
    if not isinstance(error, Error):
        return
    if row is not None:
        error.row = row
        error.rendered += f"\n  = in the row at index {row}"
    if rule is not None:
        error.rule = rule
        error.rendered += f"\n  = in the rule `{rule}`"
