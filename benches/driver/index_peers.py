"""The generated rule sets, rewritten for the engines that have a language of their own."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import zen

from .formulas import InexpressibleError
from .race import Contender, nanoseconds

ZEN_ORDERS = 10
"""ZEN takes milliseconds for each."""


def read_programs(path: Path) -> list[Any]:
    return [json.loads(line)["program"] for line in path.read_bytes().splitlines()]


@dataclass(frozen=True)
class Row:
    """A row of a decision table. The keys are paths."""

    texts: dict[str, str]
    bands: dict[str, tuple[float, float]]

    @staticmethod
    def of(logic: Any) -> "Row":
        row = Row({}, {})
        for test in logic["and"]:
            match test:
                case {"==": [{"var": path}, str(text)]}:
                    row.texts[path] = text
                case {"<=": [low, {"var": path}, high]}:
                    row.bands[path] = (low, high)
                case _:
                    raise InexpressibleError(f"`{json.dumps(test)}` is no cell of a table")
        return row

    def for_a_tree(self) -> str:
        tests = [f"{path.split('.')[-1]} = '{text}'" for path, text in self.texts.items()]
        tests += [
            f"{path} >= {low} and {path} <= {high}" for path, (low, high) in self.bands.items()
        ]
        return " and ".join(tests)

    def for_quamina(self) -> str:
        pattern: dict[str, Any] = {
            path: [{"numeric": [">=", low, "<=", high]}] for path, (low, high) in self.bands.items()
        }
        for path, text in self.texts.items():
            outer, _, inner = path.partition(".")
            pattern[outer] = {inner: [text]} if inner else [text]
        return json.dumps(pattern)

    def for_zen(self) -> dict[str, str]:
        bands = {path: f"[{low}..{high}]" for path, (low, high) in self.bands.items()}
        return {path: json.dumps(text) for path, text in self.texts.items()} | bands


def zen_contender(kind: str, programs: list[Any], records: Path) -> Contender:
    """A decision table that collects every row that holds; for formulas, a node of expressions."""
    node = _zen_expressions(programs) if kind == "formulas" else _zen_table(kind, programs)
    nodes = [{"type": "inputNode"}, node, {"type": "outputNode"}]
    graph = {
        "nodes": [{"id": str(at), "name": str(at), **each} for at, each in enumerate(nodes)],
        "edges": [{"id": f"e{at}", "sourceId": str(at), "targetId": str(at + 1)} for at in (0, 1)],
    }
    decision = zen.ZenEngine().create_decision(json.dumps(graph))
    orders = records.read_bytes().splitlines()[:ZEN_ORDERS]

    def evaluate() -> list[Any]:
        return [decision.evaluate(order.decode())["result"] for order in orders]

    def plain(result: Any) -> list[object]:
        if kind == "formulas":
            return [result[f"r{at}"] for at in range(len(programs))]
        return [hit["row"] for hit in result]

    return Contender(
        "ZEN",
        lambda: list(map(plain, evaluate())),
        lambda: nanoseconds(evaluate) / len(orders),
        most_passes=3,
        only_first_records=True,
    )


def _zen_table(kind: str, programs: list[Any]) -> dict[str, Any]:
    if kind == "table":
        rows = [Row.of(logic).for_zen() for logic in programs]
        inputs = [
            {"id": path, "field": path} for path in sorted({key for row in rows for key in row})
        ]
    else:
        rows = [{"test": _zen_expression(logic)} for logic in programs]
        inputs = [{"id": "test"}]
    blanks = {column["id"]: "" for column in inputs}
    content = {
        "hitPolicy": "collect",
        "inputs": [{"name": column["id"], **column} for column in inputs],
        "outputs": [{"id": "row", "name": "row", "field": "row"}],
        "rules": [{"_id": str(at), "row": str(at)} | blanks | row for at, row in enumerate(rows)],
    }
    return {"type": "decisionTableNode", "content": content}


def _zen_expressions(programs: list[Any]) -> dict[str, Any]:
    expressions = [
        {"id": str(at), "key": f"r{at}", "value": _zen_expression(logic)}
        for at, logic in enumerate(programs)
    ]
    return {"type": "expressionNode", "content": {"expressions": expressions}}


def _zen_expression(logic: Any, scope: str = "") -> str:
    """The operators that make_rules.py uses. In a loop, `scope` is the element."""

    def of(part: Any) -> str:
        return _zen_expression(part, scope)

    match logic:
        case {"var": str(path)}:
            return scope + path
        case {"var": [path, default]}:
            return f"({scope}{path} ?? {of(default)})"
        case {"!": operand}:
            return f"(not {of(operand)})"
        case {"if": [test, then, otherwise]}:
            return f"({of(test)} ? {of(then)} : {of(otherwise)})"
        case {"substr": [text, 0, int(length)]}:
            return f"{of(text)}[0:{length - 1}]"
        case {"some": [items, test]}:
            return f"some({of(items)}, {_zen_expression(test, '#.')})"
        case {"<=": [low, middle, high]}:
            return f"({of(middle)} in [{low}..{high}])"
        case dict():
            [(operator, operands)] = logic.items()
            return "(" + f" {operator.replace('===', '==')} ".join(map(of, operands)) + ")"
    return json.dumps(logic, ensure_ascii=False)
