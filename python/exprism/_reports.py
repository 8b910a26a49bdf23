"""Errors, warnings, translations and diffs, as the extension module hands them over."""

from dataclasses import dataclass, field, replace
from typing import Any


class Error(Exception):
    """A failure to compile, evaluate or translate. It prints as its rendered message."""

    __module__ = "exprism"

    kind: str
    """What kind of thing is wrong, such as ``invalid-type``."""
    message: str
    """What is wrong, in one line. The wording may change between releases."""
    span: tuple[int, int] | None
    """The start and end, in characters, of the part of the rule's text that it is about."""
    help: str | None
    """What to do about it."""
    rendered: str
    """The message for a person, with that part of the rule underlined."""
    row: int | None
    """For a failure in a table, the row's index."""
    rule: str | None = None
    """For a failure in a `RuleSet`, the rule's name."""

    def __init__(
        self,
        kind: str,
        message: str,
        span: tuple[int, int] | None,
        help: str | None,
        rendered: str,
        row: int | None,
    ) -> None:
        # Unpickling calls the class with `args`.
        super().__init__(kind, message, span, help, rendered, row)
        self.kind, self.message, self.span = kind, message, span
        self.help, self.rendered, self.row = help, rendered, row

    def __str__(self) -> str:
        return self.rendered


@dataclass(frozen=True)
class Example:
    """A record on which two rules were run and differed.

    Results are as JSON holds them, so NaN and the infinities are ``None``.
    """

    __module__ = "exprism"

    record: Any
    old: dict[str, Any]
    """What the old rule or the source gave: ``{"result": …}`` or ``{"error": kind}``."""
    new: dict[str, Any]
    """What the new rule gave, or the translation."""


@dataclass(frozen=True)
class Diff:
    """How two rules compare on some records. Any error equals any error."""

    __module__ = "exprism"

    records: int
    """How many records both were run on."""
    different: int
    """On how many of those they differed."""
    examples: tuple[Example, ...]
    """The first few of those."""


@dataclass(frozen=True)
class Diagnostic:
    """A warning. Its fields mean what those of `Error` do."""

    __module__ = "exprism"

    kind: str
    message: str
    span: tuple[int, int] | None
    help: str | None
    rendered: str
    example: Example | None = field(default=None, compare=False)
    """For a difference between a translation and its source, a record that shows it."""

    def __str__(self) -> str:
        return self.rendered


@dataclass(frozen=True)
class Translation:
    """A translated rule. It prints as its text."""

    __module__ = "exprism"

    text: str
    """The rule in the target dialect."""
    warnings: tuple[Diagnostic, ...]
    """The source's own warnings, and then each way in which the two differ."""
    summary: str = ""
    """Those differences as a short table for a person; empty if there are none."""

    def __str__(self) -> str:
        return self.text


def translation(
    text: str, warnings: tuple[Diagnostic, ...], examples: list[Example | None], summary: str
) -> Translation:
    """A translation whose warnings have these examples."""
    pairs = zip(warnings, examples, strict=True)
    return Translation(text, tuple(replace(one, example=found) for one, found in pairs), summary)
