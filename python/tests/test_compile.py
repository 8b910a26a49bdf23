"""Compiling, options, errors and translation."""

import decimal
import pickle
import types

import pytest

import exprism

TOTAL = {"*": [{"var": "price"}, {"var": "qty"}]}
ORDER = {"price": 9.5, "qty": 3}


@pytest.mark.parametrize("backend", ["auto", "jit", "interpreter"])
@pytest.mark.parametrize(
    ("source", "dialect"),
    [
        (TOTAL, "jsonlogic"),
        (TOTAL, "jsonlogic-js"),
        (TOTAL, "jsonlogic-strict"),
        (types.MappingProxyType(TOTAL), "jsonlogic"),
        ('{"*": [{"var": "price"}, {"var": "qty"}]}', "jsonlogic"),
        ("price * qty", "jmespath"),
        ("price * qty", "rhai"),
        (["*", ["$input", "/price"], ["$input", "/qty"]], "computo"),
    ],
)
def test_sources(source, dialect, backend):
    rule = exprism.compile(source, dialect=dialect, backend=backend)
    assert rule.eval(ORDER) == 28.5
    assert (rule.dialect, rule.inputs) == (dialect, ["price", "qty"])


def test_a_dialect_is_known_by_its_alias():
    rule = exprism.compile("a", "JEP16")
    assert (rule.dialect, rule.source) == ("jmespath", "a")
    assert repr(rule) == "<exprism.Rule jmespath 'a'>"


def test_the_dialect_is_detected():
    assert exprism.compile(TOTAL).dialect == "jsonlogic"
    assert exprism.compile(["+", 1, 2]).dialect == "computo"
    assert exprism.compile("if a { 1 } else { 2 }").dialect == "rhai"


def test_a_doubtful_dialect_is_a_warning():
    with pytest.warns(UserWarning, match="rhai") as caught:
        rule = exprism.compile("7 / 2")
    assert caught[0].filename == __file__
    assert rule.eval() == 3.5
    assert "rhai" in rule.warnings[0].message


@pytest.mark.parametrize(
    ("source", "options", "raised", "says"),
    [
        ("a", {"dialect": "jq"}, ValueError, "unknown dialect 'jq': choose from 'jsonlogic'"),
        ("a", {"dialect": "rhai", "backend": "llvm"}, ValueError, "unknown backend"),
        ("a", {"dialect": "rhai", "types": {"a": "long"}}, ValueError, "unknown type"),
        ("a", {"dialect": "rhai", "limits": {"time": 1}}, ValueError, "unknown limit"),
        ("a", {"dialect": "rhai", "functions": {"f": 1}}, TypeError, "'f' is not callable"),
        ([1, 2], {"dialect": "rhai"}, TypeError, "a rhai rule is a str, not list"),
        (b"{}", {"dialect": "jsonlogic"}, TypeError, "not bytes"),
        ({"in": [1, {1}]}, {}, TypeError, "set has no JSON form"),
        ({"+": [float("nan")]}, {}, ValueError, "not JSON compliant"),
    ],
)
def test_wrong_calls(source, options, raised, says):
    with pytest.raises(raised, match=says):
        exprism.compile(source, **options)


def test_options():
    assert exprism.compile("a / 2", "rhai", types={"a": "float"}).eval({"a": 7}) == 3.5
    assert exprism.compile({"pow": [-1, 0.5]}, "jsonlogic", safe_nan=True).eval() == 0
    limited = exprism.compile("[*].a", "jmespath", limits={"steps": 10})
    assert limited.eval([{"a": 1}]) == [1]
    with pytest.raises(exprism.Error, match="the limit `steps` is 10"):
        limited.eval([{"a": 1}] * 100)


def test_inputs_and_columns():
    rule = exprism.compile('sum(items[*].price) + "a.b" + who.age + who.rank', "jmespath")
    assert rule.inputs == ["items", "items[].price", "a.b", "who.age", "who.rank"]
    assert rule.columns == ["items", "a.b", "who"]
    assert exprism.compile("`1`", "jmespath").columns == []
    for whole in ["keys(@)", "length(@) + a", "*.a", "[a, @]"]:
        assert exprism.compile(whole, "jmespath").columns is None
    assert exprism.compile({"var": {"var": "which"}}, "jsonlogic").columns is None


def test_an_error_has_its_kind_span_and_rendered_message():
    source = "['naïve ☃', lenght(a)]"
    with pytest.raises(exprism.Error) as caught:
        exprism.compile(source, "jmespath")
    error = caught.value
    assert (error.kind, error.help, error.row) == (
        "unknown-function",
        "did you mean `length`?",
        None,
    )
    assert source[slice(*error.span)] == "lenght"
    assert str(error) == error.rendered
    assert error.rendered.startswith(f"error[unknown-function]: {error.message}\n")
    assert source in error.rendered
    assert "^^^^^^" in error.rendered


def test_an_error_crosses_processes():
    with pytest.raises(exprism.Error) as caught:
        exprism.compile("a / b", "jmespath").eval({"a": 1, "b": 0})
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.kind, copy.span, str(copy)) == ("invalid-arithmetic", (2, 3), str(caught.value))


def test_warnings():
    (warning,) = exprism.compile("a || lenght(b)", "jmespath").warnings
    assert (warning.kind, warning.span) == ("unknown-function", (5, 11))
    assert str(warning).startswith("warning[unknown-function]")


def test_eval_json():
    rule = exprism.compile("{total: price * qty}", "jmespath")
    text = '{"price": 9.5, "qty": 3, "note": "☃"}'
    assert rule.eval_json(text) == rule.eval_json(text.encode()) == {"total": 28.5}
    for malformed in ['{"price": 1,\n "note": tru}', b'{"price": 1,\n "note": "\xff"}']:
        with pytest.raises(exprism.Error, match="line 2") as caught:
            rule.eval_json(malformed)
        assert caught.value.kind == "input"
    with pytest.raises(TypeError, match="not dict"):
        rule.eval_json(ORDER)


@pytest.mark.parametrize(
    ("source", "dialect", "expected"),
    [
        ("`1.5` * `2`", "jmespath", "3"),
        ("1.5 * 2.0", "rhai", "3.0"),
        ("9223372036854775807", "rhai", "9223372036854775807"),
        ("1.0 / 0.0", "rhai", "inf"),
        ('[parse_decimal("1.10") + 2]', "rhai", repr([decimal.Decimal("3.10")])),
        ("1..3", "rhai", "'1..3'"),
        ("{z: `true`, a: [missing, 'é']}", "jmespath", "{'z': True, 'a': [None, 'é']}"),
    ],
)
def test_results(source, dialect, expected):
    assert repr(exprism.compile(source, dialect).eval({})) == expected
