from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, Protocol, TypeAlias, final, type_check_only

from exprism._reports import Diagnostic, Diff, Translation

__all__ = ["Rule", "RuleSet", "__version__", "compile", "diff", "translate"]
__version__: str

_Source: TypeAlias = str | Mapping[str, Any] | list[Any] | tuple[Any, ...] | float | None

@type_check_only
class _ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...

@type_check_only
class _ArrowArray(Protocol):
    def __arrow_c_array__(self) -> tuple[object, object]: ...

_Table: TypeAlias = _ArrowStream | _ArrowArray
_OnError: TypeAlias = Literal["raise", "null"]

@final
class Rule:
    """A compiled rule, made by `exprism.compile`. Any number of threads may share one."""

    def eval(self, record: object = None, /) -> Any:
        """Evaluates the rule on a record, of which it converts only the fields that it reads."""

    def eval_json(self, text: str | bytes, /) -> Any:
        """Evaluates the rule on JSON text. All of it is checked; only what is read is parsed."""

    def eval_batch(self, table: _Table, /, *, on_error: _OnError = "raise") -> Any:
        """Evaluates the rule on each row of an Arrow table, in place and with the GIL released.

        The result has `__arrow_c_array__`, and is a `pyarrow.Array` if pyarrow is installed.
        """

    def check(
        self, *, schema: Mapping[str, Any] | None = None, sample: Iterable[object] | None = None
    ) -> tuple[Diagnostic, ...]:
        """A warning for each field that it reads and the data lacks, or has with another type."""

    @property
    def inputs(self) -> list[str]:
        """The paths that the rule reads, such as `items[].price`; `""` is the whole record."""

    @property
    def columns(self) -> list[str] | None:
        """The top-level fields that the rule reads, or `None` if it needs all of them."""

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What is suspect in the rule, such as an unknown operator in a branch that may not run."""

    @property
    def source(self) -> str:
        """The rule's text, which spans index."""

    @property
    def dialect(self) -> str:
        """The name of the rule's dialect."""

@final
class RuleSet:
    """Named rules that are matched against a record together. Threads may share and change one."""

    def __new__(
        cls,
        rules: Mapping[str, Rule | _Source] | Iterable[tuple[str, Rule | _Source]] | None = None,
        dialect: str | None = None,
    ) -> RuleSet: ...
    def __len__(self) -> int: ...
    def matches(self, record: object, /, *, on_error: _OnError = "raise") -> list[str]:
        """The names of the rules whose result for the record is truthy, in order."""

    def first(self, record: object, /, *, on_error: _OnError = "raise") -> str | None:
        """The name of the first rule whose result for the record is truthy, or `None`."""

    def values(self, record: object, /, *, on_error: _OnError = "raise") -> dict[str, Any]:
        """Every rule's result for the record, by name."""

    def matches_batch(self, table: _Table, /, *, on_error: _OnError = "raise") -> Any:
        """As `matches`, for each row of an Arrow table: an array of lists of names."""

    def first_batch(self, table: _Table, /, *, on_error: _OnError = "raise") -> Any:
        """As `first`, for each row of an Arrow table: an array of names."""

    def values_batch(self, table: _Table, /, *, on_error: _OnError = "raise") -> Any:
        """As `values`, for each row of an Arrow table: an array of structs."""

    def add(self, name: str, rule: Rule | _Source, dialect: str | None = None) -> None:
        """Adds a rule after the others."""

    def replace(self, name: str, rule: Rule | _Source, dialect: str | None = None) -> None:
        """Puts another rule in the place of the one with this name."""

    def remove(self, name: str) -> None:
        """Removes the rule with this name."""

    @property
    def rules(self) -> dict[str, Rule]:
        """A new dict of the rules by name, in order."""

    @property
    def columns(self) -> list[str] | None:
        """The top-level fields that the rules read, or `None` if one needs all of them."""

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """A warning for each rule that can never hold, or that repeats an earlier one."""

def compile(
    source: _Source,
    dialect: str | None = None,
    *,
    functions: Mapping[str, Callable[..., object]] | None = None,
    types: Mapping[str, str] | None = None,
    given: Mapping[str, object] | None = None,
    limits: Mapping[str, int] | None = None,
    backend: Literal["auto", "jit", "interpreter"] = "auto",
    safe_nan: bool = False,
) -> Rule:
    """Compiles a rule: its text, or for a JSON dialect also the dict or list that it parses to."""

def translate(
    source: _Source,
    dialect: str | None = None,
    *,
    to: str,
    exact: bool = False,
    fold: bool = False,
    types: Mapping[str, str] | None = None,
    schema: Mapping[str, Any] | None = None,
    sample: Iterable[object] | None = None,
    given: Mapping[str, object] | None = None,
    limits: Mapping[str, int] | None = None,
    safe_nan: bool = False,
) -> Translation:
    """Writes a rule in the dialect `to`, with a warning for each way in which they can differ."""

def diff(
    old: Rule,
    new: Rule,
    records: Iterable[object] | None = None,
    *,
    schema: Mapping[str, Any] | None = None,
    sample: Iterable[object] | None = None,
) -> Diff:
    """Finds the records on which two rules differ: among `records`, or else by a search."""
