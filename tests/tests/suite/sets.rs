//! A set gives what its rules give one by one.

use std::sync::{Arc, Mutex};

use exprism::{
    Backend, Compiler, Dialect, Document, ErrorKind, Limit, Limits, Program, RuleSet, ValueRef,
};
use exprism_tests::generate::{Generator, Sort};
use exprism_tests::sets::check_set;
use serde_json::{Value, json};

use crate::agreement::seeds;

const BACKENDS: [Backend; 3] = [Backend::Interpreter, Backend::Jit, Backend::Auto];

/// How one dialect writes a condition. `F` is a field, `C` a constant, and `A` and `B` conditions.
struct Forms {
    dialects: &'static [Dialect],
    field: fn(&str) -> String,
    constant: fn(&Value) -> String,
    tests: &'static [&'static str],
    connectives: &'static [&'static str],
}

/// The conditions that the index knows, which the general generators seldom write.
const FORMS: &[Forms] = &[
    Forms {
        dialects: &[Dialect::JsonLogic, Dialect::JsonLogicJs, Dialect::JsonLogicStrict],
        field: |path| format!(r#"{{"var": "{path}"}}"#),
        constant: Value::to_string,
        tests: &[
            r#"{"==": [F, C]}"#,
            r#"{"!=": [C, F]}"#,
            r#"{"===": [F, C]}"#,
            r#"{"<": [F, C]}"#,
            r#"{">=": [F, C]}"#,
            r#"{"<=": [C, F, C]}"#,
            r#"{"in": [F, [C, C, C]]}"#,
            r#"{"in": [C, {"var": "scores"}]}"#,
            r#"{"in": [C, {"var": "tags"}]}"#,
            r#"{"in": [C, F]}"#,
            r#"{"some": [{"var": "items"}, {">": [{"var": "qty"}, C]}]}"#,
            r#"{"none": [{"var": "items"}, {"==": [{"var": "sku"}, C]}]}"#,
            r#"{">": [{"*": [{"var": "price"}, {"var": "qty"}]}, C]}"#,
            "F",
        ],
        connectives: &[
            r#"{"and": [A, B]}"#,
            r#"{"and": [A, B]}"#,
            r#"{"or": [A, B]}"#,
            r#"{"!": [A]}"#,
            r#"{"if": [A, B, A]}"#,
        ],
    },
    Forms {
        dialects: &[Dialect::JmesPath],
        field: str::to_owned,
        constant: |value| format!("`{value}`"),
        tests: &[
            "F == C",
            "C != F",
            "F <= C",
            "C < F",
            "contains([C, C], F)",
            "contains(tags, C)",
            "starts_with(country, 'g')",
            "starts_with(country, 'gr')",
            "starts_with(F, C)",
            "items[?qty > C]",
            "F",
        ],
        connectives: &["(A && B)", "(A && B)", "(A || B)", "!(A)"],
    },
    Forms {
        dialects: &[Dialect::Rhai],
        field: str::to_owned,
        constant: |value| if value.is_null() { "()".to_owned() } else { value.to_string() },
        tests: &[
            "F == C",
            "F != C",
            "F > C",
            "C >= F",
            "F in [C, C, C]",
            "C in scores",
            "qty in 0..5",
            "items.some(|item| item.price < C)",
            "{ let x = F; C < age }",
            "paid",
        ],
        connectives: &["(A && B)", "(A && B)", "(A || B)", "!(A)", "(if A { B } else { A })"],
    },
];

fn condition(generator: &mut Generator, forms: &Forms, depth: usize) -> String {
    let sort = generator.pick(&[Sort::Number, Sort::Number, Sort::Text]);
    let is_test = depth == 0 || generator.random.u8(..4) == 0;
    let template = generator.pick(if is_test { forms.tests } else { forms.connectives });
    let part = |character| match character {
        'F' => (forms.field)(generator.field(sort)),
        'C' => (forms.constant)(
            &Some(generator.value(sort)).filter(|value| !value.is_object()).unwrap_or_default(),
        ),
        'A' | 'B' => condition(generator, forms, depth - 1),
        other => other.to_string(),
    };
    template.chars().map(part).collect()
}

fn rule(generator: &mut Generator, dialects: &[Dialect], backend: Backend) -> Program {
    loop {
        let (dialect, depth) = (generator.pick(dialects), generator.random.usize(..4));
        let forms = FORMS.iter().find(|forms| forms.dialects.contains(&dialect));
        let text = match forms.filter(|_| generator.random.u8(..4) > 0) {
            Some(forms) => condition(generator, forms, depth),
            None => {
                let sort = if generator.random.bool() { Sort::Flag } else { generator.any_sort() };
                generator.program(dialect, sort, depth.max(1))
            }
        };
        if let Ok(program) = Compiler::new(dialect).backend(backend).compile(&text) {
            return program;
        }
    }
}

fn records(seed: u64, count: u64) -> Vec<Value> {
    let record =
        |turn| Generator::new(seed << 16 | turn, [0.0, 0.05, 0.2, 0.4][turn as usize % 4]).record();
    (0..count).map(record).collect()
}

fn named(programs: impl IntoIterator<Item = Program>) -> RuleSet {
    RuleSet::new((0..).zip(programs).map(|(number, program)| (format!("r{number}"), program)))
        .unwrap()
}

fn sets_equal_their_rules_in(dialects: &[Dialect]) {
    let mut holding = 0;
    for seed in 0..(seeds() / 25).max(3) {
        let generator = &mut Generator::new(seed, [0.0, 0.03, 0.15][seed as usize % 3]);
        // Native code is slow to make in a debug build, so those sets are smaller.
        let (backend, size) = match seed % 4 {
            0 => (Backend::Interpreter, 300),
            1 => (Backend::Jit, 36),
            2 => (generator.pick(&BACKENDS), 12),
            _ => (Backend::Auto, 70),
        };
        let set = named((0..size).map(|_| rule(generator, dialects, backend)));
        holding += check_set(&set, &records(seed, 12))
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    }
    assert!(holding > 100, "only {holding} rules held");
}

fn sets_equal_their_rules(dialect: Dialect) {
    sets_equal_their_rules_in(&[dialect]);
}

crate::agreement::for_each_dialect!(sets_equal_their_rules);

#[test]
fn a_set_can_mix_dialects() {
    sets_equal_their_rules_in(Dialect::ALL);
}

#[test]
fn a_changed_set_equals_its_rules_and_leaves_its_clones_alone() {
    for seed in 0..(seeds() / 100).max(1) {
        let generator = &mut Generator::new(seed, 0.02);
        let new_rule = |generator: &mut Generator| rule(generator, Dialect::ALL, Backend::Auto);
        let mut expected: Vec<_> =
            (0..150).map(|number| (format!("r{number}"), new_rule(generator))).collect();
        let mut set = RuleSet::new(expected.clone()).unwrap();
        let (original, original_texts) = (set.clone(), texts(&set));
        for turn in 0..120 {
            let (position, program) =
                (generator.random.usize(..expected.len()), new_rule(generator));
            match generator.random.u8(..4) {
                0 => {
                    expected.push((format!("added{turn}"), program.clone()));
                    set.add(format!("added{turn}"), program).unwrap();
                }
                1 => {
                    expected[position].1 = program.clone();
                    set.replace(&expected[position].0, program).unwrap();
                }
                _ => set.remove(&expected.remove(position).0).unwrap(),
            }
            if turn % 6 == 0 {
                assert_eq!(texts(&set), texts(&RuleSet::new(expected.clone()).unwrap()));
                check_set(&set, &records(turn, 3)).unwrap();
            }
        }
        assert_eq!(texts(&original), original_texts);
        check_set(&original, &records(seed, 3)).unwrap();
        assert!(set.remove("no such rule").is_err());
    }
}

fn texts(set: &RuleSet) -> Vec<(String, String)> {
    set.rules().map(|(name, program)| (name.to_owned(), program.text().to_owned())).collect()
}

#[test]
fn classes_that_share_a_row_are_told_apart() {
    let band = |low: usize| format!(r#"{{"<=": [{low}, {{"var": "x"}}, {}]}}"#, low + 5);
    let id = |number: usize| format!(r#"{{"in": ["id{number}", {{"var": "ids"}}]}}"#);
    let programs = (0..600).flat_map(|number| [band(number), id(number)]);
    let set = named(programs.map(|text| exprism::compile(&text, Dialect::JsonLogic).unwrap()));
    let ids = |first: usize| {
        (first..first + 20).map(|number| format!("id{}", number % 40 * 17)).collect::<Vec<_>>()
    };
    let records: Vec<_> =
        (0..12).map(|x| json!({"x": f64::from(x) * 40.5, "ids": ids(x as usize)})).collect();
    assert!(check_set(&set, &records).unwrap() > 200);
}

#[test]
fn a_hot_set_gives_the_same_answers() {
    let generator = &mut Generator::new(1, 0.0);
    let set = named((0..40).map(|_| rule(generator, &[Dialect::JsonLogic], Backend::Auto)));
    check_set(&set, &records(1, 300)).unwrap();
}

/// `set`, and the same rules followed by enough that never hold for the set to have an index.
fn with_and_without_index(programs: &[Program]) -> [RuleSet; 2] {
    let filler = (0..40).map(|number| {
        exprism::compile(&format!("filler == `{number}`"), Dialect::JmesPath).unwrap()
    });
    [named(programs.to_vec()), named(programs.iter().cloned().chain(filler))]
}

#[test]
fn each_rule_has_its_own_limits() {
    let compile = |limit, value, text| {
        Compiler::new(Dialect::Rhai)
            .limits(Limits::default().with(limit, value))
            .compile(text)
            .unwrap()
    };
    let (search, nested) = ("xs.some(|x| x > 5) && kind == 1", "xs.all(|x| xs.all(|y| y == 0))");
    let copy = "(text + text).len() > 1 && kind == 1";
    let programs = [
        compile(Limit::Steps, 100, search),
        compile(Limit::Steps, 100_000, search),
        compile(Limit::Steps, 10_000, nested),
        compile(Limit::Steps, 1_000_000, nested),
        compile(Limit::MemoryBytes, 5000, copy),
        compile(Limit::MemoryBytes, 50_000, copy),
        compile(Limit::MemoryBytes, 1000, "xs"),
    ];
    let record = json!({"xs": vec![0; 300], "kind": 2, "text": "x".repeat(4000)});
    for programs in programs.chunks(1).chain([&programs[..]]) {
        for set in with_and_without_index(&[programs, programs, programs, programs].concat()) {
            check_set(&set, std::slice::from_ref(&record)).unwrap();
        }
    }
    let mut matcher = named(programs).matcher();
    let found = matcher.matches(&record);
    let failed: Vec<_> = found.errors().map(|(position, error)| (position, error.kind())).collect();
    assert_eq!(failed, [0, 2, 4, 6].map(|position| (position, ErrorKind::Limit)));
    assert_eq!(found.positions(), [3]);
}

#[test]
fn the_host_is_called_as_the_rules_call_it() {
    let calls = Arc::new(Mutex::new(Vec::new()));
    let log = calls.clone();
    let compiler = Compiler::new(Dialect::Rhai).function("note", move |args: &[ValueRef<'_>]| {
        log.lock().unwrap().extend(args[0].as_i64());
        Ok(true)
    });
    let texts =
        ["note(0) && a == 2", "a == 2 && note(1)", "a == 1 && note(2)", "note(3)", "note(3)"];
    for set in with_and_without_index(&texts.map(|text| compiler.compile(text).unwrap())) {
        let (mut matcher, record) = (set.matcher(), Document::parse(r#"{"a": 1}"#).unwrap());
        let taken = || std::mem::take(&mut *calls.lock().unwrap());
        assert_eq!(matcher.matches(&record).positions(), [2, 3, 4]);
        assert_eq!(taken(), [0, 2, 3, 3]);
        assert_eq!(matcher.first(&record).positions(), [2]);
        assert_eq!(taken(), [0, 2]);
        assert_eq!(matcher.values(&record).count(), set.len());
        assert_eq!(taken(), [0, 2, 3, 3]);
    }
}

#[test]
fn a_record_that_cannot_be_read_fails_every_rule() {
    let mut matcher =
        named(["a", "b"].map(|text| exprism::compile(text, Dialect::JmesPath).unwrap())).matcher();
    let found = matcher.matches("{\"a\": ");
    assert_eq!(found.record_error().map(|error| error.kind()), Some(ErrorKind::Input));
    assert_eq!((found.positions().len(), found.errors().len()), (0, 2));
    assert_eq!(matcher.values(&b"\xff"[..]).filter(Result::is_err).count(), 2);
    assert!(matcher.matches(r#"{"a": 1}"#).record_error().is_none());
}

#[test]
fn a_set_that_is_too_large_is_refused_without_being_read_to_its_end() {
    let long = format!("[{}]", ["a"; 30_000].join(", "));
    for text in ["a", &long] {
        let program = exprism::compile(text, Dialect::JmesPath).unwrap();
        let error = RuleSet::new(std::iter::repeat((String::new(), program))).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
    }
}

#[test]
fn suspect_rules_earn_warnings() {
    use Dialect::{JmesPath, JsonLogic, Rhai};
    let rules = [
        ("a", JsonLogic, r#"{"and": [{">": [{"var": "x"}, 5]}, {"<": [{"var": "x"}, 3]}]}"#),
        ("b", JsonLogic, r#"{"and": [{"==": [{"var": "x"}, 7]}, {"==": [{"var": "x"}, "7"]}]}"#),
        ("c", JmesPath, "k == 'p' && (k == 'q' || k == 'r')"),
        ("d", JmesPath, "contains(k, 'p') && contains(k, 'q')"),
        ("d", JmesPath, "contains(k,'p')&&contains(k,'q')"),
        ("e", Rhai, "1 > 2"),
        ("f", Rhai, "x * 2.0"),
        ("g", Rhai, "x > 5 || x < 3"),
        ("h", Rhai, r#""tier " + x"#),
    ];
    let rules = rules
        .map(|(name, dialect, text)| (name.to_owned(), exprism::compile(text, dialect).unwrap()));
    let warnings = RuleSet::new(rules).unwrap().warnings();
    let warnings: Vec<_> =
        warnings.iter().map(|(position, warning)| (*position, warning.message())).collect();
    let expected = [
        (0, "the rule `a` can never hold"),
        (2, "the rule `c` can never hold"),
        (4, "an earlier rule is also called `d`"),
        (4, "the rule `d` repeats the earlier rule `d`"),
        (5, "the rule `e` can never hold"),
    ];
    assert_eq!(warnings, expected);
}

#[test]
fn a_set_is_shared_between_threads() {
    let set =
        named((0..40).map(|n| exprism::compile(&format!("n == {n}"), Dialect::Rhai).unwrap()));
    std::thread::scope(|scope| {
        for _ in 0..3 {
            let mut matcher = set.matcher();
            scope.spawn(move || {
                for n in (0..40).cycle().take(600) {
                    assert_eq!(matcher.matches(&json!({"n": n})).positions(), [n]);
                }
            });
        }
    });
}
