"""One rule on one record at a time."""

from contextlib import ExitStack

from ..bench import Bench
from ..race import Times
from ..report import Comparison, Findings
from ..tools import json_logic_engine
from ..workers import PASSES, each_rule, peer_process, race_each_rule, race_once
from ..workload import Workload

RECORDS = "Records"
OTHER_WAYS = "Other peers and languages"
ENGINE = "json-logic-engine"


def _beside_datalogic(work: str, times: Times) -> Comparison:
    return Comparison(RECORDS, work, "datalogic-rs", times, ["datalogic"])


def documents(bench: Bench) -> Findings:
    times, orders = Times(), bench.workloads.orders()
    for rule, contenders in each_rule(bench, "documents", orders, times):
        command = [*json_logic_engine(), orders.records, rule.text]
        with peer_process(ENGINE, command, rule.name, times) as engine:
            times.race(rule.name, contenders + engine, bench.passes(PASSES))
    comparisons = {
        "document_vs_datalogic": _beside_datalogic("orders, parsed", times),
        "document_vs_json_logic_engine": Comparison(
            OTHER_WAYS, "native code", ENGINE, times, [ENGINE]
        ),
        "interpreter_vs_datalogic": Comparison(
            OTHER_WAYS, "our interpreter", "datalogic-rs", times, ["datalogic"], "interpreter"
        ),
    }
    return Findings.of(comparisons)


def _measure(bench: Bench, race: str, form: str, workloads: dict[str, Workload]) -> Findings:
    return Findings.of(
        {
            key: _beside_datalogic(f"{each.label}, {form}", race_each_rule(bench, race, each))
            for key, each in workloads.items()
        }
    )


def _mixed(bench: Bench, key: str) -> dict[str, Workload]:
    return {
        f"shuffled_{key}": bench.workloads.shuffled(),
        f"event_{key}": bench.workloads.events(),
    }


def mixed_documents(bench: Bench) -> Findings:
    return _measure(bench, "documents", "parsed", _mixed(bench, "document_vs_datalogic"))


def text(bench: Bench) -> Findings:
    return _measure(bench, "text", "as text", {"text_vs_datalogic": bench.workloads.orders()})


def mixed_text(bench: Bench) -> Findings:
    return _measure(bench, "text", "as text", _mixed(bench, "text_vs_datalogic"))


def values(bench: Bench) -> Findings:
    orders = {"value_vs_datalogic": bench.workloads.orders()}
    return _measure(bench, "values", "as `serde_json::Value`", orders)


def parsing(bench: Bench) -> Findings:
    key = "parse_vs_datalogic"
    workloads = {key: bench.workloads.orders(), **_mixed(bench, key)}
    return Findings.of(
        {
            key: _beside_datalogic(
                f"{each.label}, `Document::parse` alone", race_once(bench, "parsing", each)
            )
            for key, each in workloads.items()
        }
    )


def twins(bench: Bench) -> Findings:
    """The same rules, written in other languages."""
    times, orders = Times(), bench.workloads.orders()
    for rule, contenders in each_rule(bench, "twins", orders, times):
        with ExitStack() as processes:
            if rule.rhai:
                peer = peer_process(
                    "rhai-crate", [bench.rhai_peer, orders.records, rule.rhai], rule.name, times
                )
                contenders += processes.enter_context(peer)
            times.race(rule.name, contenders, bench.passes(PASSES))
    return Findings(
        [
            Comparison(OTHER_WAYS, "Rhai", "the rhai crate", times, ["rhai-crate"], "rhai"),
            Comparison(OTHER_WAYS, "Rhai", "our JSON Logic", times, ["exprism"], "rhai"),
            Comparison(OTHER_WAYS, "JMESPath", "our JSON Logic", times, ["exprism"], "jmespath"),
        ]
    )


def typed(bench: Bench) -> Findings:
    times = race_each_rule(bench, "typed", bench.workloads.orders())
    comparison = Comparison(OTHER_WAYS, "typed functions", "hand-written Rust", times, ["rust"])
    return Findings([comparison], figures={"typed_over_rust": comparison.slowdown()})
