import concurrent.futures
import copy
import math
import multiprocessing
import pickle
import pickletools

import pytest

import exprism

# People have stored pickles like these. Never change them; add one for each new version.
VERSION_1 = (
    b"cexprism._stored\nload\n(I1\nVnorm(a, b) / 2 + xs.map(|x| x).len()\nVrhai\n(d"
    b"Vfunctions\n(dVnorm\ncmath\nhypot\nss"
    b"Vtypes\n(dVa\nVfloat\nss"
    b"Vlimits\n(dVsteps\nI50\nss"
    b"Vbackend\nVinterpreter\ns"
    b"Vsafe_nan\nI00\nstR."
)


def stored_rule():
    return exprism.compile(
        "norm(a, b) / 2 + xs.map(|x| x).len()",
        "rhai",
        functions={"norm": math.hypot},
        types={"a": "float"},
        limits={"steps": 50},
        backend="interpreter",
    )


def test_version_1_opens():
    rule = pickle.loads(VERSION_1)
    assert rule.eval({"a": 3.0, "b": 4.0, "xs": [1]}) == 3.5
    with pytest.raises(exprism.Error, match="declared `float`"):
        rule.eval({"a": "3", "b": 4.0, "xs": []})
    with pytest.raises(exprism.Error, match="`steps` is 50"):
        rule.eval({"a": 3.0, "b": 4.0, "xs": [1] * 100})


def test_version_1_is_what_is_written():
    assert pickletools.optimize(pickle.dumps(stored_rule(), 0)) == VERSION_1


def test_a_later_version_is_refused():
    with pytest.raises(ValueError, match="format 2"):
        pickle.loads(VERSION_1.replace(b"(I1\n", b"(I2\n"))


def test_a_detected_dialect_and_safe_nan_are_kept():
    rule = copy.deepcopy(exprism.compile({"pow": [-1, 0.5]}, safe_nan=True))
    assert (rule.dialect, rule.eval()) == ("jsonlogic", 0)


def test_a_process_compiles_a_rule_once():
    assert pickle.loads(pickle.dumps(stored_rule())) is pickle.loads(VERSION_1)
    for old, new in [(b"I50", b"I51"), (b"cmath\nhypot", b"cmath\npow")]:
        assert pickle.loads(VERSION_1.replace(old, new)) is not pickle.loads(VERSION_1)


def test_a_rule_runs_in_another_process():
    rule = exprism.compile("a * 2", "rhai")
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert list(pool.map(rule.eval, [{"a": 1}, {"a": 2}])) == [2, 4]
        assert pool.submit(rule.eval, {}).exception().kind == "undefined-variable"
        first, second = pool.map(id, [rule, rule])
        assert first == second
