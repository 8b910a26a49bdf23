"""The hardware and the versions that a run's figures belong to."""

import os
import platform
import re
import shutil
import tomllib
from importlib.metadata import version
from pathlib import Path

from .tools import BENCHES, JSON_LOGIC_ENGINE, output_of

CRATES = ["datalogic-rs", "rhai", "a-tree", "quamina"]
PYTHON_PEERS = ["datalogic-py", "jmespath-community", "DuckDB", "Polars", "numexpr", "zen-engine"]


def describe() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = model[1] if model else platform.machine()
    crates = tomllib.loads((BENCHES / "Cargo.lock").read_text())["package"]
    versions = [
        *(f"{c['name']} {c['version']}" for c in crates if c["name"] in CRATES),
        f"json-logic-engine {JSON_LOGIC_ENGINE}",
        *(f"{name} {version(name)}" for name in PYTHON_PEERS),
        *(_version(tool) for tool in ("node", "jq", "cargo") if shutil.which(tool)),
    ]
    cores = len(os.sched_getaffinity(0))
    return f"{processor}, {cores} cores, {platform.system()}. {', '.join(versions)}.\n"


def _version(tool: str) -> str:
    number = re.search(r"\d[\d.]*", output_of([tool, "--version"]))
    return f"{tool} {number[0]}" if number else tool
