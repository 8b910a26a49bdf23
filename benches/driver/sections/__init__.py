"""The sections, in the order they run. To add one, write a function and give it a row here."""

from collections.abc import Callable

from ..bench import Bench
from ..report import Findings
from . import columns, compiling, files, footprint, programs, python, records, rule_sets

SECTIONS: dict[str, Callable[[Bench], Findings]] = {
    "documents": records.documents,
    "mixed": records.mixed_documents,
    "text": records.text,
    "mixed-text": records.mixed_text,
    "values": records.values,
    "parsing": records.parsing,
    "twins": records.twins,
    "typed": records.typed,
    "programs": programs.measure,
    "sets": rule_sets.measure,
    "set-growth": rule_sets.growth,
    "columns": columns.orders,
    "flight-columns": columns.flights,
    "files": files.orders,
    "flights": files.flights,
    "python": python.measure,
    "compile": compiling.measure,
    "live": footprint.live,
    "cycles": footprint.cycles,
    "large": footprint.large,
    "growth": files.growth,
}

JSON_KEYS = {
    "document_vs_datalogic": "documents",
    "document_vs_json_logic_engine": "documents",
    "value_vs_datalogic": "values",
    "text_vs_datalogic": "text",
    "interpreter_vs_datalogic": "documents",
    "columns_vs_best_peer": "columns",
    "typed_over_rust": "typed",
    "columns_over_rust": "columns",
    "one_off_over_datalogic": "compile",
    "break_even_evaluations": "compile",
}
"""What `--json` always prints, each with its section. Other sections add their own keys.

A `vs` figure is the peer's time over ours, and an `over` figure ours over the peer's.
"""
