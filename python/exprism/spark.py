"""A rule's result as a column of a PySpark DataFrame. It needs PySpark 4.1 and pyarrow."""

import inspect
from typing import Any, Literal

import pyarrow
from pyspark.sql import DataFrame, functions
from pyspark.sql.pandas.functions import arrow_udf
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_schema, to_arrow_type
from pyspark.sql.types import DataType, StructType

from exprism import Rule, RuleSet
from exprism._casts import as_type

__all__ = ["with_column"]

# Spark's timestamps are instants. Later releases want to be told a zone for them in Arrow, which
# does not change their value.
_IN_UTC: dict[str, Any] = (
    {"timezone": "UTC"} if "timezone" in inspect.signature(to_arrow_type).parameters else {}
)


def with_column(
    frame: DataFrame,
    name: str,
    rule: Rule | RuleSet,
    data_type: DataType | str | None = None,
    *,
    on_error: Literal["raise", "null"] = "raise",
    mode: Literal["matches", "first", "values"] | None = None,
) -> DataFrame:
    """`frame` with the rule's result for each row as the column `name`.

    Only the columns that the rule reads go to the executors' Python processes, as Arrow batches.
    `data_type`, such as `"array<string>"`, is needed where their types do not settle the result's.
    With `on_error="null"`, a row on which the rule fails is null.

    For a `RuleSet`, `mode` says which of its answers the column holds; by default, `"matches"`.
    """
    method = _batch_method(rule, mode)
    wanted = rule.columns
    read = StructType([field for field in frame.schema if wanted is None or field.name in wanted])
    no_rows = pyarrow.RecordBatchReader.from_batches(to_arrow_schema(read, **_IN_UTC), [])
    no_results = getattr(rule, method)(no_rows, on_error=on_error)
    if isinstance(data_type, str):
        data_type = DataType.fromDDL(data_type)
    elif data_type is None:
        fields = no_results.type if mode == "values" else [no_results]
        if any(pyarrow.types.is_null(field.type) for field in fields):
            raise ValueError(
                f"the columns that the rule reads, {read.names}, do not settle the type of its "
                "result: give data_type"
            )
        data_type = from_arrow_type(no_results.type)

    names, arrow_type = read.names, to_arrow_type(data_type, **_IN_UTC)

    def exprism_rule(*columns: pyarrow.Array) -> pyarrow.Array:
        table = pyarrow.table(list(columns), names or ["unread"]).select(names)
        return as_type(getattr(rule, method)(table, on_error=on_error), arrow_type)

    # A function of no columns would not be told how many rows there are.
    arguments = [frame[_quoted(column)] for column in names] or [functions.lit(0)]
    # PySpark's stubs ask for a third argument, against which PySpark itself warns.
    function = arrow_udf(exprism_rule, data_type)  # type: ignore[call-overload]
    return frame.withColumn(name, function(*arguments))


def _batch_method(rule: Rule | RuleSet, mode: str | None) -> str:
    if isinstance(rule, RuleSet):
        if mode not in (None, "matches", "first", "values"):
            raise ValueError(f"mode is 'matches', 'first' or 'values', not {mode!r}")
        return f"{mode or 'matches'}_batch"
    if mode is not None:
        raise TypeError("mode is for a RuleSet, not for one rule")
    return "eval_batch"


def _quoted(column: str) -> str:
    return "`" + column.replace("`", "``") + "`"
