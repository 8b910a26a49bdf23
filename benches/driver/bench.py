"""What the sections work with. Each program is built when first asked for."""

import json
import shutil
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .errors import BenchError, progress
from .tools import BENCHES, CACHE, PROJECT, output_of
from .workload import Workloads


@dataclass
class Bench:
    workloads: Workloads
    builds: bool
    """False to use the programs that the last run built."""
    effort: float
    """Scales the number of passes."""

    def passes(self, usual: int) -> int:
        return max(1, round(usual * self.effort))

    @cached_property
    def harness(self) -> Path:
        """The program with the Rust contenders."""
        return self._built("exprism-benches", BENCHES)

    @cached_property
    def exprism(self) -> Path:
        return self._built("exprism", PROJECT)

    @cached_property
    def rhai_peer(self) -> Path:
        return self._built("rhai-peer", BENCHES / "rhai-peer")

    @cached_property
    def index_peers(self) -> Path:
        return self._built("index-peers", BENCHES / "index-peers")

    def _built(self, name: str, folder: Path) -> Path:
        # A copy, so that another build cannot replace it during the run.
        copy = CACHE / "bin" / name
        if self.builds:
            progress(f"building {name}")
            build = "cargo build --release --message-format=json-render-diagnostics --bin"
            messages = output_of([*build.split(), name], cwd=folder).splitlines()
            [built] = filter(None, (json.loads(message).get("executable") for message in messages))
            copy.parent.mkdir(parents=True, exist_ok=True)
            Path(shutil.copy(built, copy.with_suffix(".new"))).replace(copy)
        elif not copy.exists():
            raise BenchError(f"{name} has not been built yet: run once without --no-build")
        return copy
