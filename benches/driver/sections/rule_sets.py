"""Rule sets, beside each rule run by itself and beside the engines that index rules."""

import json
from contextlib import ExitStack
from dataclasses import replace

from ..bench import Bench
from ..index_peers import Row, read_programs, zen_contender
from ..race import Contender, Times
from ..report import Comparison, Findings, Table, duration, figure
from ..tools import CACHE, output_of
from ..workers import ALL_RULES, harness_on, peer_process, rust_lineup
from ..workload import ORDERS, Workload

PASSES = 15
DATALOGIC_ORDERS = 100
"""On all the orders its passes would be so long that none went undisturbed."""
PEERS = {
    "datalogic": "datalogic-rs, rule by rule",
    "ZEN": "ZEN",
    "a-tree": "a-tree",
    "quamina": "quamina",
    "bitsets": "hand-written bitsets",
    "programs": "our programs, one by one",
}

# The kind, the size, the call, and the peers of the summary. quamina panics on the larger table.
SETS = [
    ("table", 10_000, "matches", ["datalogic", "ZEN", "a-tree", "quamina", "bitsets"]),
    ("table", 1000, "matches", ["quamina"]),
    ("targeting", 10_000, "matches", ["datalogic", "ZEN"]),
    ("targeting", 10, "matches", ["programs"]),
    ("formulas", 1000, "values", ["datalogic", "ZEN"]),
]
GROWTH_SIZES = [10_000, 100_000]


def measure(bench: Bench) -> Findings:
    comparisons = {}
    for kind, size, call, peers in SETS:
        workload = bench.workloads.rule_set(kind, size, ORDERS)
        times = _race(bench, workload, kind, call, peers)
        for peer in peers:
            work = f"{workload.label}, `{call}`"
            comparison = Comparison("Rule sets", work, PEERS[peer], times, [peer])
            comparisons[f"{kind}_{size}_vs_{peer.lower().replace('-', '_')}"] = comparison
    return Findings.of(comparisons)


def _race(bench: Bench, workload: Workload, kind: str, call: str, peers: list[str]) -> Times:
    times, programs = Times(), read_programs(workload.rules_path)
    with ExitStack() as processes:

        def in_rust(workload: Workload) -> dict[str, Contender]:
            process = rust_lineup(bench, f"set-{call}", workload, times)
            return {each.name: each for each in processes.enter_context(process)}

        rust = in_rust(workload)
        if "datalogic" in peers:
            few = replace(workload, records=bench.workloads.orders(DATALOGIC_ORDERS).records)
            rust["datalogic"] = replace(in_rust(few)["datalogic"], only_first_records=True)
        lineup = [rust[name] for name in ["exprism", *peers] if name in rust]
        for peer, rewrite in (("a-tree", Row.for_a_tree), ("quamina", Row.for_quamina)):
            if peer in peers:
                rules = CACHE / f"{peer}.rules"
                rules.write_text("\n".join(rewrite(Row.of(row)) for row in programs), "utf-8")
                process = peer_process(
                    peer, [bench.index_peers, peer, workload.records, rules], ALL_RULES, times
                )
                lineup += processes.enter_context(process)
        if "ZEN" in peers:
            lineup.append(zen_contender(kind, programs, workload.records))
        times.race(ALL_RULES, lineup, bench.passes(PASSES))
    return times


def growth(bench: Bench) -> Findings:
    rows = []
    for kind in ("table", "targeting"):
        for size in GROWTH_SIZES:
            workload = bench.workloads.rule_set(kind, size, ORDERS)
            cost = json.loads(output_of([*harness_on(bench, workload), "set-costs"]))
            times = [duration(cost[step]) for step in ("compile", "build", "replace")]
            share = f"1/{cost['build'] / cost['replace']:,.0f}"
            kilobytes = [
                figure(cost[part] / size / 1000) for part in ("set_bytes", "program_bytes")
            ]
            rows.append([workload.label, *times, share, *kilobytes])
    header = [
        "set",
        "compile its rules",
        "build",
        "replace a rule",
        "of a build",
        "KB a rule",
        "KB a program",
    ]
    return Findings(tables=[Table("Building a rule set", header, rows)])
