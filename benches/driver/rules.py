"""The rules file."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .errors import BenchError


@dataclass(frozen=True)
class Rule:
    name: str
    jsonlogic: Any
    jmespath: str | None = None
    rhai: str | None = None
    sql: str | None = None
    polars: str | None = None
    jq: str | None = None
    flat: bool = False

    @property
    def text(self) -> str:
        """The JSON Logic, as text."""
        return json.dumps(self.jsonlogic, separators=(",", ":"))


def read_rules(files: dict[str, Path], names: list[str]) -> dict[str, list[Rule]]:
    """The rules of each file that have one of `names`; all of them if there are no names."""
    rules = {kind: _read_file(path) for kind, path in files.items()}
    known = [rule.name for of_kind in rules.values() for rule in of_kind]
    for name in names:
        if name not in known:
            raise BenchError(f"there is no rule `{name}`, only {', '.join(known)}")
    return {
        kind: [rule for rule in of_kind if not names or rule.name in names]
        for kind, of_kind in rules.items()
    }


def _read_file(path: Path) -> list[Rule]:
    rules: dict[str, Rule] = {}
    for number, line in enumerate(path.read_text("utf-8-sig").split("\n"), 1):
        if not line.strip():
            continue
        try:
            rule = _parse(line)
        except ValueError as error:
            raise BenchError(f"{path}:{number}: {error}") from error
        if rule.name in rules:
            raise BenchError(f"{path}:{number}: an earlier rule is also named `{rule.name}`")
        rules[rule.name] = rule
    if not rules:
        raise BenchError(f"{path} has no rules")
    return list(rules.values())


def _parse(line: str) -> Rule:
    fields = json.loads(line)
    if not (isinstance(fields, dict) and "jsonlogic" in fields):
        raise ValueError("a rule is an object with `name` and `jsonlogic`")
    if not (isinstance(fields.get("name"), str) and fields["name"].isprintable()):
        raise ValueError("a rule needs a `name`, on one line")
    twins = {key: fields.get(key) for key in ("jmespath", "rhai", "sql", "polars", "jq")}
    return Rule(fields["name"], fields["jsonlogic"], flat=fields.get("flat") is True, **twins)
