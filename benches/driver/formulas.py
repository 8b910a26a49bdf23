"""A flat JSON Logic rule, rewritten for the column engines.

Only what means the same on both sides is rewritten; the rest is `InexpressibleError`.
"""

import json
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any, Generic, Protocol, TypeVar

import polars as pl

T = TypeVar("T")
Scalar = bool | int | float | str

ARITHMETIC = {"+", "-", "*", "/", "%"}
COMPARISONS = {"<", "<=", ">", ">=", "==", "===", "!=", "!=="}


class InexpressibleError(Exception):
    pass


class Target(Protocol[T]):
    """An engine's expressions. Operators are spelled as in NumPy."""

    def constant(self, value: Scalar) -> T: ...
    def column(self, name: str, default: T | None) -> T: ...
    def binary(self, symbol: str, left: T, right: T) -> T: ...
    def call(self, function: str, *arguments: T) -> T:
        """`not`, `abs`, `ceil`, `floor`, `min`, `max` or `where`."""
        ...


class Numexpr:
    def constant(self, value: Scalar) -> str:
        if isinstance(value, str):
            raise InexpressibleError("it has no text results")
        return f"({value!r})"

    def column(self, name: str, default: str | None) -> str:
        if default is not None:
            raise InexpressibleError("it has no nulls")
        return name

    def binary(self, symbol: str, left: str, right: str) -> str:
        return f"({left} {symbol} {right})"

    def call(self, function: str, *arguments: str) -> str:
        name = {"not": "~", "min": "minimum", "max": "maximum"}.get(function, function)
        return f"({name}({', '.join(arguments)}))"


class Sql:
    def constant(self, value: Scalar) -> str:
        if isinstance(value, str):
            return "'" + value.replace("'", "''") + "'"
        return f"({value!r}::DOUBLE)" if isinstance(value, float) else f"({value})"

    def column(self, name: str, default: str | None) -> str:
        return f'"{name}"' if default is None else f'coalesce("{name}", {default})'

    def binary(self, symbol: str, left: str, right: str) -> str:
        word = {"&": "AND", "|": "OR"}.get(symbol, symbol)
        return f"({left} {word} {right})"

    def call(self, function: str, *arguments: str) -> str:
        name = {"min": "least", "max": "greatest", "where": "if"}.get(function, function)
        return f"({name}({', '.join(arguments)}))"


POLARS: dict[str, Callable[..., pl.Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&": operator.and_,
    "|": operator.or_,
    "not": operator.invert,
    "abs": pl.Expr.abs,
    "ceil": pl.Expr.ceil,
    "floor": pl.Expr.floor,
    "min": pl.min_horizontal,
    "max": pl.max_horizontal,
    "where": lambda test, then, otherwise: pl.when(test).then(then).otherwise(otherwise),
}


class Polars:
    def constant(self, value: Scalar) -> pl.Expr:
        return pl.lit(value)

    def column(self, name: str, default: pl.Expr | None) -> pl.Expr:
        return pl.col(name) if default is None else pl.col(name).fill_null(default)

    def binary(self, symbol: str, left: pl.Expr, right: pl.Expr) -> pl.Expr:
        return POLARS[symbol](left, right)

    def call(self, function: str, *arguments: pl.Expr) -> pl.Expr:
        return POLARS[function](*arguments)


class Rewriter(Generic[T]):
    """Each part is rewritten along with its type: `bool`, `float` for any number, or `str`."""

    def __init__(self, target: Target[T], has_nulls: Mapping[str, bool]) -> None:
        self.target = target
        self.has_nulls = has_nulls

    def rewrite(self, logic: object) -> tuple[T, type]:
        if isinstance(logic, Scalar):
            return self.target.constant(logic), float if type(logic) is int else type(logic)
        if not (isinstance(logic, dict) and len(logic) == 1):
            raise InexpressibleError(f"`{json.dumps(logic)}` is no scalar")
        [(name, arguments)] = logic.items()
        return self._operation(name, arguments if isinstance(arguments, list) else [arguments])

    def _operation(self, name: str, arguments: list[Any]) -> tuple[T, type]:
        target = self.target
        match name, arguments:
            case "var" | "val", [str(column)] if self.has_nulls.get(column) is False:
                return target.column(column, None), float
            case "var", [str(column), default] if column in self.has_nulls:
                default = self._as(float, default) if self.has_nulls[column] else None
                return target.column(column, default), float
            case "-", [only]:
                return self._operation("-", [0, only])
            case _, [_, _, *_] if name in ARITHMETIC:
                return self._join(name, [self._as(float, each) for each in arguments]), float
            case _, [_, _, *_] if name in COMPARISONS:
                pairs = pairwise(self._as(float, each) for each in arguments)
                tests = [target.binary(name[:2], *pair) for pair in pairs]
                return self._join("&", tests), bool
            case "in", [needle, [_, *_] as choices]:
                return self._operation("or", [{"==": [needle, choice]} for choice in choices])
            case "and" | "or", [_, *_] if all(self.rewrite(one)[1] is bool for one in arguments):
                return self._truth({name: arguments}), bool
            case "and" | "or", [first, *rest] if rest:
                later = {name: rest} if len(rest) > 1 else rest[0]
                branches = [later, first] if name == "and" else [first, later]
                return self._operation("if", [first, *branches])
            case "pow", [base, exponent]:
                return target.binary("**", self._as(float, base), self._as(float, exponent)), float
            case "!", [only]:
                return target.call("not", self._truth(only)), bool
            case "!!", [only]:
                return self._truth(only), bool
            case "abs" | "ceil" | "floor", [only]:
                return target.call(name, self._as(float, only)), float
            case "min" | "max", [_, *_]:
                numbers = [self._as(float, each) for each in arguments]
                return reduce(lambda one, other: target.call(name, one, other), numbers), float
            case "if" | "?:", [only]:
                return self.rewrite(only)
            case "if" | "?:", [test, then, *rest] if rest:
                chosen, kind = self.rewrite(then)
                otherwise = self._as(kind, {"if": rest})
                return target.call("where", self._truth(test), chosen, otherwise), kind
        raise InexpressibleError(f"nothing here matches `{json.dumps({name: arguments}):.60}`")

    def _join(self, symbol: str, parts: list[T]) -> T:
        return reduce(lambda left, right: self.target.binary(symbol, left, right), parts)

    def _as(self, wanted: type, logic: object) -> T:
        expression, kind = self.rewrite(logic)
        if kind is not wanted:
            raise InexpressibleError(f"`{json.dumps(logic):.60}` would need a coercion")
        return expression

    def _truth(self, logic: object) -> T:
        match logic:
            case {"and": [_, *_] as parts}:
                return self._join("&", [self._truth(part) for part in parts])
            case {"or": [_, *_] as parts}:
                return self._join("|", [self._truth(part) for part in parts])
        expression, kind = self.rewrite(logic)
        if kind is bool:
            return expression
        return self.target.binary("!=", expression, self.target.constant("" if kind is str else 0))


def derive(target: Target[T], logic: object, has_nulls: Mapping[str, bool]) -> T:
    """`has_nulls` says of each column whether it has any."""
    return Rewriter(target, has_nulls).rewrite(logic)[0]
