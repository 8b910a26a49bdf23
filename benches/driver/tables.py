"""The orders and the flights as Arrow columns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.json

from .tools import CACHE
from .workload import Workload, Workloads, flights_csv

FLIGHT_COPIES = 3


@dataclass(frozen=True)
class Repeated:
    """A table that repeats far more rows than a branch predictor remembers."""

    distinct: pa.Table
    copies: int

    @property
    def count(self) -> int:
        return int(self.distinct.num_rows) * self.copies

    def whole(self) -> pa.Table:
        """All the rows, in one chunk."""
        return pa.concat_tables([self.distinct] * self.copies).combine_chunks()

    def with_strings(self, convert: Callable[[pa.ChunkedArray], pa.ChunkedArray]) -> "Repeated":
        columns = [
            convert(column) if pa.types.is_string(column.type) else column
            for column in self.distinct.combine_chunks().columns
        ]
        return replace(self, distinct=pa.table(columns, self.distinct.column_names))

    def save(self, name: str) -> Path:
        """Writes the file that src/columns.rs reads."""
        path = CACHE / f"{name}.arrow"
        table = self.distinct.combine_chunks().replace_schema_metadata({"copies": str(self.copies)})
        with pa.ipc.new_file(path, table.schema) as file:
            file.write_table(table)
        return path


def orders(workloads: Workloads) -> Repeated:
    """The top-level numbers of the orders, in as many rows as src/columns.rs expects."""
    table = pyarrow.json.read_json(workloads.orders(50_000).records)
    numbers = [field.name for field in table.schema if field.type in (pa.int64(), pa.float64())]
    return Repeated(table.select(numbers), 80)


def flat_rules(workloads: Workloads, rows: Repeated) -> Workload:
    """The orders' rules that read only top-level numbers, on those columns."""
    workload = workloads.on("orders", rows.save("orders"))
    return replace(workload, rules=[rule for rule in workload.rules if rule.flat])


def flights() -> Repeated:
    """The hour of departure stays the text that the file has."""
    options = pyarrow.csv.ConvertOptions(
        strings_can_be_null=True, column_types={"time_hour": pa.string()}
    )
    table = pyarrow.csv.read_csv(BytesIO(flights_csv()), convert_options=options)
    return Repeated(table, FLIGHT_COPIES)
