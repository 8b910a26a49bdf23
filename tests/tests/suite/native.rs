//! The inline paths of native code that generated programs seldom reach, and what the code is made of.

use exprism::{Backend, Compiler, Dialect, Document, Stage, Target};
use exprism_tests::engines::check;
use serde_json::json;

#[test]
fn keys_are_found_as_they_move_come_and_go() {
    let names =
        ["a", "b", "c", "d", "e", "f", "seventh", "the eighth name", "a ninth, which is long"];
    let reads = names.map(|name| json!({"var": [name, "absent"]}));
    let compiler = Compiler::new(Dialect::JsonLogic).backend(Backend::Jit);
    let mut evaluator = compiler.compile(&json!(reads).to_string()).unwrap().evaluator();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let mut present = names;
        random.shuffle(&mut present);
        let present = &present[..random.usize(..=names.len())];
        let members: Vec<_> = present.iter().map(|name| format!("{name:?}: {name:?}")).collect();
        let record = Document::parse(&format!("{{{}}}", members.join(","))).unwrap();
        let expected = names.map(|name| if present.contains(&name) { name } else { "absent" });
        assert_eq!(evaluator.eval(&record).unwrap().to_json(), json!(expected), "{record}");
    }
}

#[test]
fn elements_and_searches_agree_at_their_edges() {
    let record = r#"{"xs": ["", "ab", 1, "abc"], "none": [], "text": "abc", "map": {"0": 5}}"#;
    for (program, expected) in [
        (
            r#"[{"var": "xs.3"}, {"var": "xs.4"}, {"var": "map.0"}, {"var": "text.0"}]"#,
            r#"["abc",null,5,"a"]"#,
        ),
        (r#"[{"var": "xs.length"}, {"var": "none.length"}, {"var": "map.length"}]"#, "[4,0,null]"),
        (r#"[{"in": ["abc", {"var": "xs"}]}, {"in": ["", {"var": "xs"}]}]"#, "[true,true]"),
        (r#"[{"in": ["ac", {"var": "xs"}]}, {"in": ["1", {"var": "xs"}]}]"#, "[false,false]"),
        (r#"[{"in": ["b", {"var": "none"}]}, {"in": ["b", {"var": "text"}]}]"#, "[false,true]"),
    ] {
        check(Dialect::JsonLogicJs, program, record, expected);
    }
}

#[test]
fn numbers_take_a_path_with_no_call_on_either_architecture() {
    let rule = r#"{"if": [{">": [{"var": "a.b"}, 1]}, {"/": [{"var": "c"}, {"var": "d"}]},
        {"reduce": [{"var": "e"}, {"+": [{"var": "accumulator"}, {"var": "current.f"}]}, 0]}]}"#;
    let program = exprism::compile(rule, Dialect::JsonLogic).unwrap();
    for (target, divide, call) in
        [(Target::X86_64, "divsd", "call"), (Target::Aarch64, "fdiv", "blr")]
    {
        let listing = program.explain(Stage::Assembly(target)).unwrap();
        let (hot, cold) = listing.split_once(";; cold blocks").unwrap();
        assert!(hot.contains(divide) && !hot.contains(call) && cold.contains(call), "{listing}");
    }
}
