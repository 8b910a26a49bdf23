"""Errors, warnings and translations, as the extension module hands them over."""

from dataclasses import dataclass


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
class Diagnostic:
    """A warning. Its fields mean what those of `Error` do."""

    __module__ = "exprism"

    kind: str
    message: str
    span: tuple[int, int] | None
    help: str | None
    rendered: str

    def __str__(self) -> str:
        return self.rendered


@dataclass(frozen=True)
class Translation:
    """A translated rule. It prints as its text."""

    __module__ = "exprism"

    text: str
    """The rule in the target dialect."""
    warnings: tuple[Diagnostic, ...]
    """The records on which it and its source differ, each at its place in the source."""

    def __str__(self) -> str:
        return self.text
