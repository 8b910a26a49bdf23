"""Host functions, and the threads and re-entry that they allow."""

import concurrent.futures
import decimal
import gc
import threading
import weakref

import pyarrow as pa
import pytest

import exprism

pytestmark = pytest.mark.parametrize("backend", ["jit", "interpreter"])


def raising(exception):
    def function(*_):
        raise exception

    return function


@pytest.mark.parametrize(
    ("source", "dialect"),
    [
        ("price * vat(country)", "jmespath"),
        ("price * vat(country)", "rhai"),
        ({"*": [{"var": "price"}, {"vat": {"var": "country"}}]}, "jsonlogic"),
    ],
)
def test_a_function_is_called(source, dialect, backend):
    functions = {"vat": {"DE": decimal.Decimal("0.25")}.get}
    rule = exprism.compile(source, dialect, functions=functions, backend=backend)
    assert rule.eval({"price": 100, "country": "DE"}) == 25
    assert rule.eval_batch(pa.table({"price": [8], "country": ["DE"]})).to_pylist() == [2]


def test_arguments_and_results_keep_their_types(backend):
    functions = {"f": lambda *args: args}
    rule = exprism.compile(
        "f(1, 1.0, true, (), [#{a: x}])", "rhai", functions=functions, backend=backend
    )
    assert repr(rule.eval({"x": "é"})) == "[1, 1.0, True, None, [{'a': 'é'}]]"


def test_an_exception_is_the_cause(backend):
    cause = LookupError("no such country")
    rule = exprism.compile("1 + vat()", "rhai", functions={"vat": raising(cause)}, backend=backend)
    for evaluate in [rule.eval, lambda: rule.eval_batch(pa.table({"a": [1]}))]:
        with pytest.raises(exprism.Error) as caught:
            evaluate()
        error = caught.value
        assert error.__cause__ is cause
        assert error.message == "the function `vat` failed: LookupError: no such country"
        assert (error.kind, error.span) == ("invalid-value", (4, 7))


def test_a_result_that_cannot_be_read(backend):
    cycle = []
    cycle.append(cycle)
    for result, says in [(object(), "object has no JSON form"), (cycle, "depth")]:
        functions = {"f": lambda result=result: result}
        with pytest.raises(exprism.Error, match=says) as caught:
            exprism.compile("f()", "rhai", functions=functions, backend=backend).eval()
        assert caught.value.span == (0, 1)


def test_a_caught_exception_is_not_the_cause_of_a_later_error(backend):
    options = {"functions": {"f": raising(ValueError())}, "backend": backend}
    assert exprism.compile({"try": [{"f": []}, 1]}, "jsonlogic-strict", **options).eval() == 1
    rule = exprism.compile({"try": [{"f": []}, {"throw": "own"}]}, "jsonlogic-strict", **options)
    with pytest.raises(exprism.Error) as caught:
        rule.eval()
    assert (caught.value.kind, caught.value.__cause__) == ("thrown", None)


@pytest.mark.parametrize("interrupt", [KeyboardInterrupt, SystemExit])
def test_nothing_swallows_an_interrupt(interrupt, backend):
    options = {"functions": {"f": raising(interrupt)}, "backend": backend}
    rule = exprism.compile({"try": [{"f": []}, 1]}, "jsonlogic-strict", **options)
    with pytest.raises(interrupt):
        rule.eval()
    with pytest.raises(interrupt):
        rule.eval_batch(pa.table({"a": [1, 2]}), on_error="null")


def test_a_function_may_evaluate_its_own_rule(backend):
    functions = {"again": lambda n: rule.eval({"n": n})}
    source = "if n == 0 { 1 } else { n * again(n - 1) }"
    rule = exprism.compile(source, "rhai", functions=functions, backend=backend)
    assert rule.eval({"n": 5}) == 120
    with pytest.raises(exprism.Error) as caught:
        rule.eval({"n": -1})
    cause = caught.value
    while cause.__cause__:
        cause = cause.__cause__
    assert isinstance(cause, RecursionError)


def test_a_function_may_change_the_record(backend):
    record = {"name": "-".join(["text"] * 50)}
    functions = {"clear": record.clear}
    rule = exprism.compile("[clear(), name]", "jmespath", functions=functions, backend=backend)
    assert rule.eval(record) == [None, "-".join(["text"] * 50)]


def test_threads_are_inside_one_rule_at_once(backend):
    all_inside = threading.Barrier(4, timeout=60)

    def meet(n):
        all_inside.wait()
        if n % 2:
            raise ValueError(n)
        return n

    def outcome(n):
        try:
            return rule.eval({"n": n})
        except exprism.Error as error:
            return error.__cause__.args

    rule = exprism.compile("[n, meet(n)]", "rhai", functions={"meet": meet}, backend=backend)
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert list(pool.map(outcome, range(4))) == [[0, 0], (1,), [2, 2], (3,)]


def test_a_cycle_through_a_function_is_collected(backend):
    class Pricer:
        def __init__(self):
            self.rule = exprism.compile("f()", "rhai", functions={"f": self.rate}, backend=backend)

        def rate(self):
            return 2

    pricer = Pricer()
    gc.collect()
    assert pricer.rule.eval() == 2
    gone = weakref.ref(pricer)
    del pricer
    gc.collect()
    assert gone() is None
