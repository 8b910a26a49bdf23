"""The sections, in the order they run. To add one, write a function and give it a row here."""

from collections.abc import Callable

from ..bench import Bench
from ..report import Findings
from . import columns, compiling, files, footprint, python, records

SECTIONS: dict[str, Callable[[Bench], Findings]] = {
    "documents": records.documents,
    "twins": records.twins,
    "values": records.values,
    "text": records.text,
    "typed": records.typed,
    "columns": columns.measure,
    "python": python.measure,
    "compile": compiling.measure,
    "live": footprint.live,
    "cycles": footprint.cycles,
    "large": footprint.large,
    "files": files.orders,
    "flights": files.flights,
    "growth": files.growth,
}
