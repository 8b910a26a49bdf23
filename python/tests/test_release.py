"""The package as it was released at commit bd9e465.

This file passes against a build of that commit, which also wrote the pickles in `release/`. Add to
both for a later release, and change nothing that is there.
"""

import inspect
import pathlib
import pickle

import pyarrow as pa
import pytest

import exprism
from exprism.spark import with_column


def stored(name):
    return pickle.loads((pathlib.Path(__file__).parent / "release" / name).read_bytes())


def test_a_pickled_rule_opens_with_all_its_options():
    rule = stored("rule.pickle")
    assert rule.dialect == "jsonlogic"
    assert rule.eval({"a": 3, "xs": [1]}) == [5, 0, [1]]
    with pytest.raises(exprism.Error, match="declared `int`"):
        rule.eval({"a": "3", "xs": []})
    with pytest.raises(exprism.Error, match="`steps` is 50"):
        rule.eval({"a": 3, "xs": [1] * 100})


def test_pickled_reports_open():
    error, warning, translation = stored("reports.pickle")
    assert (error.kind, error.span, error.row) == ("invalid-arithmetic", (2, 3), 1)
    assert str(warning) == warning.rendered
    assert (str(translation), translation.warnings[0]) == ("a / b", warning)


def test_rules():
    assert isinstance(exprism.__version__, str)
    rule = exprism.compile(
        source="twice(a.b)",
        dialect="jmespath",
        functions={"twice": lambda number: number * 2},
        types={"a.b": "int"},
        limits={"steps": 100},
        backend="jit",
        safe_nan=False,
    )
    assert isinstance(rule, exprism.Rule)
    assert (rule.source, rule.dialect, rule.warnings) == ("twice(a.b)", "jmespath", ())
    assert (rule.inputs, rule.columns) == (["a.b"], ["a"])
    assert rule.eval({"a": {"b": 1}}) == rule.eval_json(b'{"a": {"b": 1}}') == 2
    table = pa.table({"a": [{"b": 1}, None]})
    assert rule.eval_batch(table, on_error="null").to_pylist() == [2, None]
    assert exprism.compile({"+": [1, 2]}).eval() == 3


def test_errors():
    with pytest.raises(exprism.Error) as raised:
        exprism.compile('{"rond": 1}', "jsonlogic")
    error = raised.value
    assert (error.kind, error.span, error.row) == ("unknown-function", (1, 7), None)
    assert "round" in error.help
    assert error.message in error.rendered
    assert exprism.Error("thrown", "m", None, None, "r", None).rendered == "r"
    warning = exprism.Diagnostic(kind="input", message="m", span=None, help=None, rendered="r")
    assert exprism.Translation(text="t", warnings=(warning,)).warnings[0].message == "m"


def test_translations():
    options = {"exact": True, "fold": True, "limits": {"nodes": 1000}, "safe_nan": False}
    translation = exprism.translate(
        source="!a", dialect="jmespath", to="rhai", types={"a": "bool"}, **options
    )
    assert (translation.text, translation.warnings) == ("!a", ())


def test_with_column_takes_its_arguments():
    signature = inspect.signature(with_column)
    names = ["frame", "name", "rule", "data_type"]
    assert list(signature.bind(*names, on_error="null").arguments) == [*names, "on_error"]
    assert signature.bind(*names[:3]).args == tuple(names[:3])
