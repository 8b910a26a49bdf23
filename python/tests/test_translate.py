import doctest
import math
import pathlib
import pickle
import re

import pytest

import exprism

SHARE = {"/": [{"var": "part"}, {"var": "whole"}]}


def test_a_translation_runs_and_has_its_warnings():
    translation = exprism.translate(SHARE, "jsonlogic", to="jmespath")
    assert str(translation) == translation.text == "part / whole"
    assert exprism.compile(translation.text, "jmespath").eval({"part": 1, "whole": 4}) == 0.25
    assert translation.warnings
    assert all(str(warning).startswith("warning[") for warning in translation.warnings)
    assert all(warning.span for warning in translation.warnings)


def test_exact_leaves_no_difference():
    types = {"part": "int", "whole": "int"}
    assert exprism.translate(SHARE, to="jmespath", types=types).warnings
    translation = exprism.translate(SHARE, to="jmespath", exact=True, types=types)
    assert translation.warnings == ()
    by_zero = {"part": 1, "whole": 0}
    expected = exprism.compile(SHARE).eval(by_zero)
    assert exprism.compile(translation.text, "jmespath").eval(by_zero) == expected


def test_fold():
    assert exprism.translate({"+": [1, 2]}, to="jmespath", fold=True).text == "`3`"


def test_a_refusal_is_an_error():
    with pytest.raises(exprism.Error) as caught:
        exprism.translate("a / b", "rhai", to="jmespath")
    assert (caught.value.kind, caught.value.span) == ("unsupported", (2, 3))
    floats = {"a": "float", "b": "float"}
    assert exprism.translate("a / b", "rhai", to="jmespath", types=floats).text == "a / b"


def test_limits_apply():
    with pytest.raises(exprism.Error, match="translation-bytes"):
        exprism.translate(SHARE, to="jmespath", limits={"translation-bytes": 3})


def outcome(rule, record):
    try:
        result = rule.eval(record)
    except exprism.Error as error:
        return {"error": error.kind}
    return {"result": result if result is None or math.isfinite(result) else None}


def test_each_warning_has_a_record_that_shows_it():
    translation = exprism.translate(SHARE, to="jmespath")
    rules = exprism.compile(SHARE), exprism.compile(translation.text, "jmespath")
    for example in (warning.example for warning in translation.warnings):
        assert [outcome(rule, example.record) for rule in rules] == [example.old, example.new]
        assert example.old != example.new
    assert "--sample" in translation.summary.splitlines()[-1]


def test_a_sample_or_a_schema_makes_it_exact():
    rule = {"if": [{"var": "vip"}, 1, 2]}
    schema = {"properties": {"vip": {"type": "boolean"}}, "required": ["vip"], "type": "object"}
    for description in {"sample": iter([{"vip": True}])}, {"schema": schema}:
        translation = exprism.translate(rule, to="rhai", **description)
        assert (translation.text, translation.warnings) == ("if vip { 1 } else { 2 }", ())
        assert translation.summary == ""


@pytest.mark.parametrize(
    ("description", "error"),
    [
        ({"sample": []}, ValueError),
        ({"sample": {"a": 1}}, TypeError),
        ({"sample": [{}], "schema": {}}, ValueError),
        ({"schema": {"type": "text"}}, exprism.Error),
    ],
)
def test_a_wrong_description_is_an_error(description, error):
    with pytest.raises(error):
        exprism.translate(SHARE, to="rhai", **description)


def test_check_finds_a_misspelt_field():
    [warning] = exprism.compile(SHARE).check(sample=[{"parts": 1, "whole": 2}])
    assert warning.help == "did you mean `parts`?"


def test_given_values_specialize_a_rule_and_are_pickled():
    assert exprism.translate(SHARE, to="jmespath", given={"whole": 4}).text == "part / `4`"
    rule = pickle.loads(pickle.dumps(exprism.compile("a / b", "rhai", given={"b": 2.0})))
    assert (rule.inputs, rule.eval({"a": 1})) == (["a"], 0.5)


def test_diff_on_records_gives_them_back():
    old, new = exprism.compile("a / b", "jmespath"), exprism.compile("a / b", "rhai")
    records = [{"a": 4, "b": 2}, {"a": 1, "b": 2}, {"a": 1, "b": 0}]
    found = exprism.diff(old, new, records)
    assert (found.records, found.different) == (3, 1)
    assert found.examples == (exprism.Example(records[1], {"result": 0.5}, {"result": 0}),)
    assert found.examples[0].record is records[1]
    with pytest.raises(exprism.Error):
        exprism.diff(old, new, [{"a": object(), "b": 1}])


def test_diff_searches_without_records():
    old, new = exprism.compile("age > 18", "rhai"), exprism.compile("age >= 18", "rhai")
    assert exprism.diff(old, new).examples[0].record == {"age": 18}
    assert exprism.diff(old, old).different == 0


def test_the_manual_gives_what_it_says():
    page = pathlib.Path(__file__).parents[2] / "docs/translation.md"
    sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(sessions, {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 0
    assert failed == 0
