"""Evaluation a record at a time."""

from contextlib import ExitStack

from ..bench import Bench, Command
from ..race import Times, geomean
from ..report import Findings, by_rule
from ..workers import ORDERS, PASSES, peer_process, race_in_rust, rust_fields

ENGINE = "json-logic-engine"


def documents(bench: Bench) -> Findings:
    times = Times()
    for rule, contenders in rust_fields(bench, "documents", times):
        command = [*bench.node, bench.orders(ORDERS), rule.text]
        with peer_process(ENGINE, command, rule, times) as engine:
            times.race(rule.name, contenders + engine, bench.passes(PASSES))

    vs_datalogic, vs_engine = times.ratio("datalogic", "exprism"), times.ratio(ENGINE, "exprism")
    interpreted = times.ratio("datalogic", "interpreter")
    columns = {
        "Exprism": times.of("exprism"),
        "datalogic-rs": times.of("datalogic"),
        "× faster": vs_datalogic,
        ENGINE: times.of(ENGINE),
        "× faster than it": vs_engine,
        "our interpreter": times.of("interpreter"),
        "× faster than datalogic-rs": interpreted,
    }
    table = by_rule("Parsed documents, ns", columns, _lead_over_engine(vs_engine) + times.notes)
    figures = {
        "document_vs_datalogic": geomean(vs_datalogic),
        "document_vs_json_logic_engine": geomean(vs_engine),
        "interpreter_vs_datalogic": geomean(interpreted),
    }
    return Findings([table], figures)


def _lead_over_engine(speedups: dict[str, float]) -> list[str]:
    behind = ", ".join(f"`{rule}`" for rule, speedup in speedups.items() if speedup <= 1)
    verdict = f"NO, not on {behind}" if behind else "yes"
    return [f"Ahead of {ENGINE} on every rule: {verdict}."] if speedups else []


def twins(bench: Bench) -> Findings:
    times = Times()
    for rule, contenders in rust_fields(bench, "twins", times):
        with ExitStack() as processes:
            if rule.rhai:
                command: Command = [bench.rhai_peer, bench.orders(ORDERS), rule.rhai]
                contenders += processes.enter_context(
                    peer_process("rhai-crate", command, rule, times)
                )
            times.race(rule.name, contenders, bench.passes(PASSES))
    columns = {
        "JSON Logic": times.of("exprism"),
        "JMESPath": times.of("jmespath"),
        "JMESPath ÷ JSON Logic": times.ratio("jmespath", "exprism"),
        "Rhai": times.of("rhai"),
        "Rhai ÷ JSON Logic": times.ratio("rhai", "exprism"),
        "rhai crate": times.of("rhai-crate"),
        "× faster": times.ratio("rhai-crate", "rhai"),
    }
    title = "The same rules in other languages, parsed documents, ns"
    return Findings([by_rule(title, columns, times.notes)])


def values(bench: Bench) -> Findings:
    times = race_in_rust(bench, "values")
    return _against_datalogic(times, "`serde_json::Value`, ns", "value_vs_datalogic")


def text(bench: Bench) -> Findings:
    times = race_in_rust(bench, "text")
    return _against_datalogic(times, "JSON text, validated, ns", "text_vs_datalogic")


def _against_datalogic(times: Times, title: str, key: str) -> Findings:
    speedups = times.ratio("datalogic", "exprism")
    columns = {
        "Exprism": times.of("exprism"),
        "datalogic-rs": times.of("datalogic"),
        "× faster": speedups,
    }
    return Findings([by_rule(title, columns, times.notes)], {key: geomean(speedups)})


def typed(bench: Bench) -> Findings:
    times = race_in_rust(bench, "typed")
    over_rust = times.ratio("exprism", "rust")
    columns = {"Exprism": times.of("exprism"), "Rust": times.of("rust"), "ours ÷ Rust": over_rust}
    table = by_rule("Typed functions, ns", columns)
    return Findings([table], {"typed_over_rust": geomean(over_rust)})
