"""The pickled form of a rule.

People store pickles, so every later release must open each version: this module and `load` keep
their names, and a change to the arguments of `load` is a new version.
"""

import functools
from collections.abc import Callable
from typing import Any

from exprism._native import Rule, compile

VERSION = 1
RULES_KEPT = 1024


def reduce(
    source: str, dialect: str, options: dict[str, Any]
) -> tuple[Callable[..., Rule], tuple[Any, ...]]:
    """What `Rule.__reduce__` returns."""
    return load, (VERSION, source, dialect, options)


def load(version: int, *parts: Any) -> Rule:
    """The rule that a pickle describes, compiled only if this process has not loaded it before."""
    if version != VERSION:
        raise ValueError(
            f"this rule was pickled in format {version}, and this release of exprism reads "
            f"format {VERSION}: upgrade it"
        )
    return _compile(_Recipe(*parts))


class _Recipe:
    """The arguments of `compile` as a key. Functions may be unhashable, so identity counts."""

    def __init__(self, source: str, dialect: str, options: dict[str, Any]) -> None:
        self.source, self.dialect, self.options = source, dialect, options
        functions = {name: id(function) for name, function in options["functions"].items()}
        self._key = source, dialect, repr({**options, "functions": functions})

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Recipe) and self._key == other._key


@functools.lru_cache(maxsize=RULES_KEPT)
def _compile(recipe: _Recipe) -> Rule:
    return compile(recipe.source, recipe.dialect, **recipe.options)
