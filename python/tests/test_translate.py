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
