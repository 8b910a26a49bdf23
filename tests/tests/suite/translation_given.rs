//! Partial evaluation: a program that is specialized for given inputs.

use exprism::Dialect::{self, Computo, JmesPath, JsonLogic, JsonLogicJs, OpObject, Rhai};
use exprism::{Backend, Compiler, ErrorKind, translate};
use exprism_tests::case::same_json;
use exprism_tests::generate::Generator;
use serde_json::{Value, json};

use crate::agreement::for_each_dialect;
use crate::translation::{plain, translated};

const ACCESS: &str = r#"{"or": [
    {"===": [{"var": "user.role"}, "admin"]},
    {"and": [{"===": [{"var": "owner"}, {"var": "user.id"}]}, {"var": "user.active"}]}
]}"#;

#[test]
fn what_is_left_is_a_readable_rule() {
    let left = |user: Value, to| {
        translated(JsonLogic, ACCESS, to, &plain().given("user", user)).to_string()
    };
    let member = json!({"role": "member", "id": 7, "active": true});
    assert_eq!(left(member.clone(), JsonLogic), r#"{"===": [{"var": "owner"}, 7]}"#);
    assert_eq!(left(member, JmesPath), "owner == `7`");
    assert_eq!(left(json!({"role": "admin"}), Rhai), "true");
    assert_eq!(left(json!({"id": 7, "active": false}), JsonLogic), "false");
}

#[test]
fn a_rule_that_cannot_be_written_from_the_ir_keeps_its_text() {
    let options = plain().given("shop.least", 5);
    let sorted =
        translated(JmesPath, "sort_by(items[?price > $.shop.least], &price)", JmesPath, &options);
    assert_eq!(sorted.text(), "sort_by(items[?price > `5`], &price)");
    assert_eq!(
        translated(Rhai, "(n << shop.least).to_decimal()", Rhai, &options).text(),
        "(n << 5).to_decimal()"
    );
}

#[test]
fn a_given_field_is_set_wherever_its_holder_is_read() {
    let run = |dialect, text, record| {
        Compiler::new(dialect).given("user.id", 7).compile(text).unwrap().eval_str(record).unwrap()
    };
    let record = r#"{"user": {"id": 1, "name": "a"}}"#;
    assert_eq!(run(JmesPath, "user", record), json!({"id": 7, "name": "a"}));
    assert_eq!(run(JmesPath, "@", "{}"), json!({"user": {"id": 7}}));
    assert_eq!(run(Rhai, "let u = user; [u.id, u.name]", "{}"), json!([7, null]));
    assert_eq!(run(JsonLogicJs, r#"{"var": {"cat": ["user.", "id"]}}"#, record), 7);
    assert_eq!(run(Computo, r#"["$input", "/user/id"]"#, "{}"), 7);
    assert_eq!(run(OpObject, r#"{"op": "context", "path": "user.id"}"#, record), 7);
}

#[test]
fn only_the_rest_is_read() {
    let compiler = Compiler::new(Rhai)
        .given("user", json!({"admin": true, "id": 1}))
        .given("user.admin", false);
    let rule = compiler.compile("if user.admin { secret } else { owner == user.id }").unwrap();
    assert_eq!(rule.inputs().iter().map(|input| input.path()).collect::<Vec<_>>(), ["owner"]);
}

#[test]
fn a_path_that_is_not_read_is_a_warning_and_one_into_an_array_an_error() {
    let rule = Compiler::new(Rhai).given("rtae", 1).compile("rate").unwrap();
    assert_eq!(rule.warnings()[0].help(), Some("did you mean `rate`?"));
    let error = Compiler::new(Rhai).given("items[].n", 1).compile("items").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidValue);
}

/// On a record without the given fields, the specialized program and what is left of its text give
/// what the whole program gives on the whole record.
fn specializing_keeps_the_meaning(dialect: Dialect) {
    let mut written = 0;
    for seed in 0..40 {
        let mut generator = Generator::new(seed, if seed % 3 == 0 { 0.1 } else { 0.0 });
        let sort = generator.any_sort();
        let text = generator.program(dialect, sort, 2);
        let compiler = Compiler::new(dialect).backend(Backend::Interpreter);
        let Ok(whole) = compiler.compile(&text) else { continue };
        let record = Generator::new(seed, 0.0).record();
        let (mut rest, mut specializing, mut options) = (record.clone(), compiler.clone(), plain());
        for path in ["qty", "price", "paid", "customer.tier", "scores"] {
            let (holder, key) =
                path.split_once('.').map_or((None, path), |(holder, key)| (Some(holder), key));
            let holder = if let Some(holder) = holder { &mut rest[holder] } else { &mut rest };
            let value = holder.as_object_mut().unwrap().remove(key).unwrap();
            (specializing, options) =
                (specializing.given(path, value.clone()), options.given(path, value));
        }
        // An object's members may come in another order, which its text would show.
        if whole.inputs().iter().any(|input| ["", "customer"].contains(&input.path())) {
            continue;
        }
        let expected = whole.eval(&record).ok();
        assert_eq!(specializing.compile(&text).unwrap().eval(&rest).ok(), expected, "{text}");
        let Ok(left) = translate(&text, dialect, dialect, &options) else { continue };
        let got = compiler.compile(left.text()).and_then(|program| program.eval(&rest)).ok();
        let same = got
            .as_ref()
            .zip(expected.as_ref())
            .map(|(got, one)| same_json(got, one, dialect.has_integers(), 0.0));
        assert!(
            same.unwrap_or(got == expected),
            "{text} as {left} gives {got:?}, not {expected:?}"
        );
        written += 1;
    }
    assert!(written >= 25, "only {written} were written");
}

for_each_dialect!(specializing_keeps_the_meaning);
