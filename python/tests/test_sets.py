import gc
import pickle
import threading
import weakref

import polars
import pyarrow as pa
import pytest

import exprism

ORDERS = [
    {"qty": 12, "country": "DE", "price": 2.0},
    {"qty": 1, "country": "DE", "price": 80.0},
    {"qty": 0, "country": "FR", "price": 5.0},
]


def offers():
    return exprism.RuleSet(
        {
            "bulk": exprism.compile("qty >= 10", "rhai"),
            "german": {"==": [{"var": "country"}, "DE"]},
            "dear": exprism.compile("price / qty > `50`", "jmespath"),
        }
    )


def test_a_set_on_dicts():
    rules = offers()
    assert rules.matches(ORDERS[0]) == ["bulk", "german"]
    assert rules.first(ORDERS[1]) == "german"
    assert rules.values(ORDERS[1]) == {"bulk": False, "german": True, "dear": True}
    assert (len(rules), rules.columns) == (3, ["qty", "country", "price"])
    assert exprism.RuleSet().first({}) is None


def test_a_failing_rule_is_named_or_counts_as_null():
    rules = offers()
    for call in rules.matches, rules.first, rules.values:
        with pytest.raises(exprism.Error, match="in the rule `dear`") as raised:
            call(ORDERS[2])
        assert (raised.value.rule, raised.value.span) == ("dear", (6, 7))
    assert pickle.loads(pickle.dumps(raised.value)).rule == "dear"
    assert rules.matches(ORDERS[2], on_error="null") == []
    assert rules.values(ORDERS[2], on_error="null")["dear"] is None
    with pytest.raises(exprism.Error) as raised:
        rules.matches({"qty": object()})
    assert (raised.value.kind, raised.value.rule) == ("input", None)


def test_wrong_rules_are_refused():
    with pytest.raises(exprism.Error, match="in the rule `typo`"):
        exprism.RuleSet({"fine": "a", "typo": "lenght(a)"}, "jmespath")
    with pytest.raises(ValueError, match="already has a rule 'a'"):
        exprism.RuleSet([("a", "x"), ("a", "y")], "rhai")
    never = exprism.RuleSet({"never": "a > 2 && a < 1"}, "rhai")
    assert [warning.message for warning in never.warnings] == ["the rule `never` can never hold"]


@pytest.mark.parametrize("make", [pa.Table.from_pylist, polars.DataFrame])
def test_a_set_on_tables(make):
    rules, table = offers(), make(ORDERS)
    for on_table, on_dict in [
        (rules.matches_batch, rules.matches),
        (rules.first_batch, rules.first),
        (rules.values_batch, rules.values),
    ]:
        expected = [on_dict(order, on_error="null") for order in ORDERS]
        assert on_table(table, on_error="null").to_pylist() == expected
        with pytest.raises(exprism.Error) as raised:
            on_table(table)
        assert (raised.value.rule, raised.value.row) == ("dear", 2)


def test_changes_keep_the_order_and_leave_copies_alone():
    rules = offers()
    copy = pickle.loads(pickle.dumps(rules))
    rules.replace("bulk", "qty >= 1", "rhai")
    rules.remove("german")
    rules.add("any", exprism.compile("true", "rhai"))
    assert rules.matches(ORDERS[1]) == list(rules.rules) == ["bulk", "dear", "any"]
    assert copy.matches(ORDERS[1]) == ["german", "dear"]
    with pytest.raises(KeyError):
        rules.remove("german")
    with pytest.raises(ValueError, match="already has"):
        rules.add("any", "true", "rhai")


def test_a_stored_set_of_version_1_opens():
    options = {"functions": {}, "types": {}, "limits": {}, "backend": "auto", "safe_nan": False}
    rule = exprism._stored.load(1, "a > 1", "rhai", options)
    assert exprism._stored.load_set(1, {"big": rule}).matches({"a": 2}) == ["big"]
    with pytest.raises(ValueError, match="upgrade"):
        exprism._stored.load_set(2, {})


def test_threads_match_while_the_set_changes():
    rules = exprism.RuleSet({f"r{n}": f"n == {n}" for n in range(100)}, "rhai")
    found = set()

    def match():
        found.update(tuple(rules.matches({"n": 7})) for _ in range(2000))

    threads = [threading.Thread(target=match) for _ in range(2)]
    for thread in threads:
        thread.start()
    for turn in range(100):
        rules.replace("r8", f"n == {7 + turn % 2}", "rhai")
    for thread in threads:
        thread.join()
    assert found and found <= {("r7",), ("r7", "r8")}


def test_an_interrupt_is_not_hidden_by_a_later_failure():
    def interrupt():
        raise KeyboardInterrupt

    functions = {"interrupt": interrupt, "fail": lambda: 1 / 0}
    rules = {name: exprism.compile(f"{name}()", "rhai", functions=functions) for name in functions}
    with pytest.raises(KeyboardInterrupt):
        exprism.RuleSet(rules).matches({}, on_error="null")


def test_a_cycle_through_a_host_function_is_collected():
    def make():
        rules = exprism.RuleSet()
        rules.add("size", exprism.compile("size()", "rhai", functions={"size": lambda: len(rules)}))
        assert rules.values({}) == {"size": 1}
        return weakref.ref(rules)

    reference = make()
    gc.collect()
    assert reference() is None
