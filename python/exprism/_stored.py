"""The pickled forms of a rule and of a set.

People store pickles, so every later release must open each version: this module, `load` and
`load_set` keep their names, and a change to the arguments of either is a new version of it.
"""

import functools
from collections.abc import Callable
from typing import Any

from exprism._native import Rule, RuleSet, compile

VERSION = 1
SET_VERSION = 1
RULES_KEPT = 1024


def reduce(
    source: str, dialect: str, options: dict[str, Any]
) -> tuple[Callable[..., Rule], tuple[Any, ...]]:
    """What `Rule.__reduce__` returns."""
    return load, (VERSION, source, dialect, options)


def load(version: int, *parts: Any) -> Rule:
    """The rule that a pickle describes, compiled only if this process has not loaded it before."""
    _check_version("rule", version, VERSION)
    return _compile(_Recipe(*parts))


def reduce_set(rules: dict[str, Rule]) -> tuple[Callable[..., RuleSet], tuple[Any, ...]]:
    """What `RuleSet.__reduce__` returns."""
    return load_set, (SET_VERSION, rules)


def load_set(version: int, *parts: Any) -> RuleSet:
    """The set that a pickle describes."""
    _check_version("set", version, SET_VERSION)
    return RuleSet(*parts)


def _check_version(what: str, version: int, known: int) -> None:
    if version != known:
        raise ValueError(
            f"this {what} was pickled in format {version}, and this release of exprism reads "
            f"format {known}: upgrade it"
        )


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
