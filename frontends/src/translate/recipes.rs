//! The [recipes](super::recipe) for each operation of the IR.
//!
//! A recipe is only an offer: it is used if the [judge](super::judge) finds that it gives what the
//! operation gives. So none needs to say when it applies, and the smallest that passes wins.

use exprism_ir::{LogicOp, LoopKind};
use exprism_runtime::builtins::Builtin;
use exprism_runtime::json::{self, Numbers};
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, MathOp, NonFinite, OnZero, Unary,
};
use exprism_runtime::{Types, Value};

use super::domain::Domain;
use super::kinds::Kinds;
use super::unit::{Core, Need, Unit};

/// What a word means in a language that does not have it: the first of these that it can write.
pub(super) const DEFINITIONS: &[(&str, &str)] = &[
    ("float", "a"),
    ("int", "(trunc a)"),
    ("neg", "(- 0 a)"),
    ("abs", "(if (< a 0) (neg a) a)"),
    ("min", "(if (<= a b) a b)"),
    ("max", "(if (>= a b) a b)"),
    ("trunc", "(- a (% a 1))"),
    ("floor", "(- (trunc a) (if (< (% a 1) 0) 1 0))"),
    ("ceil", "(+ (trunc a) (if (> (% a 1) 0) 1 0))"),
    // Twice the fraction reaches 1 from a half up, and unlike adding 0.5 this never rounds.
    ("round", "(trunc (+ a (% a 1)))"),
    ("//", "(floor (/ (float a) b))"),
    ("falsy", "(not a)"),
    ("bool", "(not (not a))"),
    ("??", "(if (== a null) b a)"),
    ("not-in", "(not (in a b))"),
    ("number?", "(== a (number a))"),
    ("text?", "(== a (cat a))"),
    ("boolean?", "(or (== a true) (== a false))"),
    ("array?", r#"(or (bool (filter a true)) (not (or a (in a [0,false,"",null]))))"#),
    // Values of mixed types sort as null, numbers, strings, booleans, arrays, objects.
    ("number?", r#"(and (!= a null) (!= (first (sort (list a ""))) ""))"#),
    ("array?", "(and (== (first (sort (list a []))) []) (!= (first (sort (list a {}))) {}))"),
    ("object?", "(== (first (sort (list a {}))) {})"),
    ("finite?", "(<= (abs a) 1.7976931348623157e308)"),
    ("only-finite", r#"(if (finite? a) a (fail "not a finite number"))"#),
    ("only-not-nan", r#"(if (== a a) a (fail "not a number"))"#),
    ("finite-or-zero", "(if (finite? a) a 0)"),
    ("to-list", "(if (array? a) a (list a))"),
    ("count", "(reduce a (+ acc 1) 0)"),
    ("sum", "(reduce a (+ acc it) 0.0)"),
    ("first", "(at a 0)"),
    ("append", "(splice a b)"),
];

const TRUTHS: &[&str] = &[
    "a",
    "(== a true)",
    "(!= a null)",
    "(!= a 0)",
    r#"(!= a "")"#,
    "(!= a [])",
    "(> a 0)",
    "(and a (!= a 0))",
    "(or a (== a 0))",
    "(or a (== a {}))",
    "(or a (== a []))",
    "(and a (== a a))",
    "(and (!= a null) (!= a false))",
    r#"(and a (!= (field a "length") 0))"#,
    "(or a (array? a))",
    "(not-in a [null,0])",
    r#"(not-in a [null,""])"#,
    "(not-in a [null,[]])",
    r#"(not-in a [null,false,""])"#,
    r#"(not-in a [null,false,0,""])"#,
    r#"(not-in a [null,false,0,"",[]])"#,
    r#"(not-in a [null,false,"",[],{}])"#,
    r#"(not-in a [null,false,0,"",[],{}])"#,
    "(and (or a (== a {})) (!= a 0))",
    "(and (or a (or (== a {}) (== a []))) (!= a 0))",
    "(or a (or (== a {}) (== a [])))",
    r#"(if (boolean? a) a (fail "not a boolean"))"#,
];

const NUMBERS: &[&str] = &[
    "a",
    "(float a)",
    "(number a)",
    "(only-number a)",
    "(float (only-number a))",
    "(* a 1)",
    "(- a 0)",
    "(parse a)",
    "(length a)",
    "(?? a 0)",
    "(?? a 1)",
    "(if a 1 0)",
    "(if (== a true) 1 0)",
    "(if (boolean? a) (if a 1 0) (?? a 0))",
    r#"(if (number? a) a (fail "not a number"))"#,
];

const TEXTS: &[&str] = &[
    "(cat a)",
    "(cat (text a))",
    r#"(cat (?? a ""))"#,
    r#"(cat (if (text? a) a (fail "not a string")))"#,
    r#"(cat (?? a "null"))"#,
    r#"(cat (text (?? a "")))"#,
    "(cat (if (== (% a 1) 0) (int a) a))",
    "(cat (if (and (float? a) (== (% a 1) 0)) (int a) a))",
    r#"(cat (text a) (if (== (% a 1) 0) ".0" ""))"#,
    r#"(cat a (if (== (% a 1) 0) ".0" ""))"#,
];

const MEMBERSHIPS: &[&str] = &[
    "(in a b)",
    r#"(and (!= b "") (in a b))"#,
    r#"(or (== a "") (in a b))"#,
    "(in (text a) b)",
    "(in (cat a) b)",
    "(some b (== it a))",
    "(any-true (map b (== it a)))",
    "(in a (keys b))",
    "(and (array? b) (in a b))",
    "(and (or (array? b) (and (text? b) (text? a))) (in a b))",
];

const SPLICES: &[&str] = &[
    "(append a b)",
    "(splice a b)",
    "(list a b)",
    "(append a (list b))",
    "(append (list a) b)",
    "(append a (to-list b))",
    "(append (to-list a) (to-list b))",
];

const LENGTHS: &[&str] = &["(length a)", r#"(field a "length")"#, "(count a)", "(length (keys a))"];

const MEMBERS: &[&str] = &[
    "(member a b)",
    "(first (values (pick a (list b))))",
    "(first (append (values (pick a (list b))) [null]))",
    "(at (at (filter (pairs a) (== (at it 0) b)) 0) 1)",
];

fn owned(recipes: &[&str]) -> Vec<String> {
    recipes.iter().map(|recipe| (*recipe).to_owned()).collect()
}

/// The recipes for `unit` on operands of these domains.
pub(super) fn for_unit(unit: &Unit, operands: &[&Domain]) -> Vec<String> {
    match unit.core {
        Core::Same => match unit.need {
            Need::Truth(_) => owned(TRUTHS),
            Need::Output => owned(&["a", "(output a)"]),
            Need::Value => owned(&["a"]),
        },
        Core::Constant(_) => {
            let overflows = ["(* 1e308 10)", "(* -1e308 10)", "(* (* 1e308 10) 0)"];
            owned(&[&["null", "(/ 1.0 0)", "(/ -1.0 0)", "(/ 0.0 0)"], &overflows[..]].concat())
        }
        Core::Unary(op) => unary(op),
        Core::Binary(Binary::Arith(op, arithmetic)) => {
            guarded(arithmetic, op.divides(), arith(op, operands))
        }
        Core::Binary(Binary::Compare(op, _)) => comparison(op, operands),
        Core::Step { op, from_zero: true, .. } => vec![format!("({} (list a b))", total_word(op))],
        Core::Step { op, term: 0, .. } => vec![format!("({} (splice b (list a)))", total_word(op))],
        Core::Step { op, .. } => vec![format!("({} (splice a (list b)))", total_word(op))],
        Core::Logic(LogicOp::And, _) => owned(&["(and a b)"]),
        Core::Logic(LogicOp::Or, _) => owned(&["(or a b)"]),
        Core::Coalesce(types) => {
            let tests = type_tests(types).into_iter().map(|test| format!("(if {test} b a)"));
            ["(?? a b)".to_owned()].into_iter().chain(tests).collect()
        }
        Core::Text(_) => owned(TEXTS),
        Core::Member(..) => membership(operands[1], "a"),
        Core::Extreme(builtin) => {
            arith(if builtin.name == "least" { ArithOp::Min } else { ArithOp::Max }, operands)
        }
        Core::Splice if operands.len() == 1 => {
            owned(&["a", "(list a)", "(to-list a)", "(splice a [])"])
        }
        Core::Splice => owned(SPLICES),
        Core::Call(builtin) => call(builtin, operands),
        Core::Loop(kind, _) => passes(kind),
        Core::Total(op, _) => totals(op, operands[1]),
    }
}

fn unary(op: Unary) -> Vec<String> {
    match op {
        Unary::ToNumber(_) => owned(NUMBERS),
        Unary::Truthy(_) => {
            TRUTHS.iter().flat_map(|one| [(*one).to_owned(), format!("(bool {one})")]).collect()
        }
        Unary::Is(types) => type_tests(types),
        Unary::Expect(types, _) => {
            let check = |test| format!(r#"(if {test} a (fail "not {}"))"#, types.in_words());
            ["a".to_owned()].into_iter().chain(type_tests(types).into_iter().map(check)).collect()
        }
        Unary::Math(op, arithmetic) => {
            let plain: &[&str] = match op {
                MathOp::Plus | MathOp::ToFloat => NUMBERS,
                MathOp::Neg => &["(neg a)", "(neg (float a))", "(* a -1)"],
                MathOp::Abs => &["(abs a)", "(abs (float a))", "(max a (neg a))"],
                MathOp::Floor => &["(floor a)", "(floor (float a))"],
                MathOp::Ceil => &["(ceil a)", "(ceil (float a))"],
                MathOp::Round => &["(round a)", "(round (float a))"],
                MathOp::Trunc | MathOp::ToInt => &["(trunc a)", "(int a)", "(trunc (float a))"],
                MathOp::Sqrt => &["(sqrt a)", "(pow a 0.5)"],
            };
            guarded(arithmetic, false, owned(plain))
        }
        Unary::Not | Unary::Declared(_) => Vec::new(),
    }
}

/// Tests of whether `a` has one of `types`: that it is one of them, and that it is none of the rest.
fn type_tests(types: Types) -> Vec<String> {
    let tests = [
        (if types == Types::UNDEFINED { types } else { Types::NULL }, "(== a null)"),
        (Types::NUMBER, "(number? a)"),
        (Types::STRING, "(text? a)"),
        (Types::BOOL, "(boolean? a)"),
        (Types::ARRAY, "(array? a)"),
        (Types::OBJECT, "(object? a)"),
    ];
    let any_of = |wanted: bool| {
        let tests = tests.iter().filter(|(one, _)| types.overlaps(*one) == wanted);
        tests.map(|(_, test)| (*test).to_owned()).reduce(|rest, test| format!("(or {test} {rest})"))
    };
    let not_null = (!types.overlaps(Types::NULL)).then(|| "(!= a null)".to_owned());
    let none = any_of(false).map(|others| format!("(not {others})"));
    let whole = (types == Types::INT).then(|| "(and (number? a) (not (float? a)))".to_owned());
    [any_of(true), not_null, none, whole].into_iter().flatten().collect()
}

fn arith(op: ArithOp, operands: &[&Domain]) -> Vec<String> {
    let exponent = operands[1].constant().and_then(Value::as_number);
    let word = match op {
        ArithOp::Add => "+",
        ArithOp::Sub => "-",
        ArithOp::Mul => "*",
        ArithOp::Div => "/",
        ArithOp::Rem => "%",
        ArithOp::FloorDiv => "//",
        ArithOp::Pow => "pow",
        ArithOp::Min | ArithOp::Lesser => "min",
        ArithOp::Max | ArithOp::Greater => "max",
        ArithOp::BitAnd => return owned(&["(and a b)"]),
        ArithOp::BitOr => return owned(&["(or a b)"]),
        ArithOp::BitXor => return owned(&["(!= a b)"]),
        ArithOp::Shl | ArithOp::Shr => return Vec::new(),
    };
    let forms = ["a b", "a (float b)", "(float a) b", "(float a) (float b)"];
    let mut recipes = Vec::from(forms.map(|operands| format!("({word} {operands})")));
    if let Some(bound) =
        [("min", "at-most"), ("max", "at-least")].iter().find(|(name, _)| *name == word)
    {
        let operands = if operands[0].constant().is_some() { "b a" } else { "a b" };
        recipes.push(format!("({} {operands})", bound.1));
    }
    if op.divides() && exponent == Some(0.0) {
        recipes.extend(owned(&["null", r#"(fail "division by zero")"#]));
    }
    let is_integral = Kinds::INTS.contains(operands[0].usual_kinds());
    match (op, exponent) {
        (ArithOp::Add, _) => recipes.extend(owned(&["(append a b)", "(merge a b)"])),
        (ArithOp::Sub, _) => recipes.push(r#"(replace a b "")"#.into()),
        (ArithOp::Div, _) => recipes.extend(owned(&["(trunc (/ a b))", "(/ (- a (% a b)) b)"])),
        (ArithOp::Pow, Some(1.0)) => recipes.push("a".into()),
        (ArithOp::Pow, Some(2.0)) => recipes.push("(* a a)".into()),
        (ArithOp::Pow, Some(-1.0)) => recipes.push("(/ 1 a)".into()),
        // Beyond a square, the products of floats round otherwise than a power does.
        (ArithOp::Pow, Some(power @ 3.0..=8.0)) if is_integral && power.fract() == 0.0 => {
            recipes
                .push((1..power as u8).fold("a".into(), |product, _| format!("(* {product} a)")));
        }
        (ArithOp::Lesser | ArithOp::Greater, Some(bound)) if bound.is_nan() => {
            recipes = owned(&["a"])
        }
        (ArithOp::Lesser, _) => recipes.push("(if (> a b) b a)".into()),
        (ArithOp::Greater, _) => recipes.push("(if (< a b) b a)".into()),
        _ => {}
    }
    recipes
}

/// `plain`, and the same with guards for what `arithmetic` does about zero and overflow.
fn guarded(arithmetic: Arithmetic, divides: bool, mut plain: Vec<String>) -> Vec<String> {
    let (on_zero, non_finite) = match arithmetic {
        Arithmetic::Double(rule) => (rule.on_zero, rule.non_finite),
        Arithmetic::Typed => (OnZero::Raise, NonFinite::Keep),
    };
    let check = match non_finite {
        NonFinite::Keep => None,
        NonFinite::Zero => Some("finite-or-zero"),
        NonFinite::Raise => Some("only-finite"),
        NonFinite::RaiseOnNan => Some("only-not-nan"),
    };
    if let Some(check) = check {
        plain.extend(plain.clone().iter().map(|recipe| format!("({check} {recipe})")));
    }
    let instead = match on_zero {
        OnZero::Null if divides => "null",
        OnZero::Raise if divides => r#"(fail "division by zero")"#,
        _ => return plain,
    };
    plain.extend(plain.clone().iter().map(|recipe| format!("(if (== b 0) {instead} {recipe})")));
    plain
}

fn comparison(op: CompareOp, operands: &[&Domain]) -> Vec<String> {
    let (word, of_strings) = match op {
        CompareOp::Eq => ("==", "(loose== a b)"),
        CompareOp::Ne => ("!=", "(loose!= a b)"),
        CompareOp::Lt => ("<", "(!= (first (sort (list a b))) b)"),
        CompareOp::Le => ("<=", "(== (first (sort (list a b))) a)"),
        CompareOp::Gt => (">", "(!= (first (sort (list a b))) a)"),
        CompareOp::Ge => (">=", "(== (first (sort (list a b))) b)"),
    };
    let plain = format!("({word} a b)");
    let is_non_finite =
        |one: &&Domain| one.constant().is_some_and(|one| Kinds::of(one) == Kinds::NON_FINITE);
    if operands.iter().any(is_non_finite) {
        return vec!["true".into(), "false".into(), plain];
    }
    let mut recipes = vec![plain.clone(), of_strings.into(), format!("({word} (float a) b)")];
    if op.is_equality() {
        let [same, join] = if op == CompareOp::Eq { ["==", "and"] } else { ["!=", "or"] };
        if operands[1].constant().is_some_and(|value| value.as_array().is_some_and(<[_]>::is_empty))
        {
            recipes.push(format!("({join} ({same} (array? a) true) ({same} (bool a) false))"));
        }
        return recipes;
    }
    recipes.push(format!("(== {plain} true)"));
    for numbers in ["(number? a)", "(number? b)", "(and (number? a) (number? b))"] {
        recipes
            .extend([format!("(and {numbers} {plain})"), format!("(if {numbers} {plain} null)")]);
    }
    recipes.push(format!("({word} (only-number a) (only-number b))"));
    recipes
}

fn call(builtin: &Builtin, operands: &[&Domain]) -> Vec<String> {
    let constant = |position: usize| operands.get(position).and_then(|one| one.constant());
    let written =
        |position| constant(position).map(|value| json::to_string(value, Numbers::Doubles));
    let is_last = constant(1).and_then(Value::as_number) == Some(-1.0);
    match builtin.name {
        "in_script" | "in_identical" | "in_typed" => membership(operands[1], "a"),
        "contains_deep" | "contains_typed" => {
            let swapped = |recipe: &String| {
                recipe.replace(" a", " \0").replace(" b", " a").replace(" \0", " b")
            };
            let recipes = MEMBERSHIPS.iter().map(|recipe| swapped(&(*recipe).to_owned()));
            recipes
                .chain(membership(operands[0], "b").into_iter().skip(MEMBERSHIPS.len()))
                .collect()
        }
        "length" | "size" | "text_bytes" => owned(&[LENGTHS, &["(text_bytes a)"]].concat()),
        "element" | "element_checked" => {
            let mut recipes = owned(&["(member a b)", "(at a b)"]);
            recipes.extend(written(1).map(|index| format!("(at a {index})")));
            recipes.extend(owned(
                &["(first (reverse a))", "(reduce a it null)"][..2 * usize::from(is_last)],
            ));
            recipes
        }
        "first" => owned(&["(first a)", r#"(field a "0")"#]),
        "rest" => owned(&["(rest a)", "(slice a 1 null)", "(filter a (> index 0))"]),
        "member" | "step_members" | "step_elements" | "step_sequences" => owned(MEMBERS),
        "flatten" => owned(&[
            "(flatten a)",
            "(reduce a (splice acc it) [])",
            "(reduce a (append acc (to-list it)) [])",
        ]),
        "reverse" => owned(&["(reverse a)", "(reduce a (append (list it) acc) [])"]),
        "keys" | "property_names" => owned(&["(keys a)", "(sort (keys a))"]),
        "merge_objects" if operands.len() == 1 => owned(&["a"]),
        "merge_objects" => {
            owned(&["(merge a b)", "(merge (merge a b) c)", "(merge (merge (merge a b) c) d)"])
        }
        "sort_alike" if operands.len() == 1 => owned(&["(sort a)"]),
        "average" => {
            let mean = |length| format!("(if (== {length} 0) null (/ (float (sum a)) {length}))");
            ["(average a)".into()].into_iter().chain(LENGTHS.iter().map(mean)).collect()
        }
        "greatest" | "least" => {
            let (name, order) = (builtin.name, if builtin.name == "least" { "<" } else { ">" });
            vec![
                format!("({name} a)"),
                format!("(reduce a (if (or (== acc null) ({order} it acc)) it acc) null)"),
            ]
        }
        "join_strings" => joins("b", "a", written(0)),
        "join_json" => joins("a", "b", written(1)),
        "concat_list" => owned(&["(cat a)", r#"(join a "")"#, r#"(reduce a (cat acc it) "")"#]),
        "json_number" | "parse_float" => owned(&["a", "(parse a)", "(number a)"]),
        "sign" => owned(&["(if (> a 0) 1 (if (< a 0) -1 0))"]),
        "starts_with" | "ends_with" => affix(builtin.name, constant(1)),
        "substring" => substring([1, 2].map(constant)),
        "slice_stepped" => slice([1, 2, 3].map(written)),
        name => {
            vec![format!("({name} {})", ["a", "b", "c", "d"][..operands.len().min(4)].join(" "))]
        }
    }
}

/// Whether `needle` is in the other operand; a few constants can be compared one by one.
fn membership(haystack: &Domain, needle: &str) -> Vec<String> {
    const MOST_COMPARED: usize = 32;
    let listed =
        haystack.constant().and_then(Value::as_array).filter(|all| all.len() <= MOST_COMPARED);
    let test =
        |value: &Value<'_>| format!("(== {needle} {})", json::to_string(*value, Numbers::Doubles));
    let tests = listed.unwrap_or_default().iter().rev().map(test);
    let any = tests.reduce(|rest, test| format!("(or {test} {rest})"));
    owned(MEMBERSHIPS).into_iter().chain(any).collect()
}

fn joins(list: &str, separator: &str, written: Option<String>) -> Vec<String> {
    let between = written.as_deref().unwrap_or(separator);
    let reduction = |text| {
        format!(
            r#"(?? (reduce {list} (if (== acc null) (cat {text}) (cat acc {between} {text})) null) "")"#
        )
    };
    vec![
        format!("(join {list} {separator})"),
        format!("(join (map {list} (text it)) {separator})"),
        reduction("it"),
        reduction("(if (and (float? it) (== (% it 1) 0)) (int it) it)"),
    ]
}

fn affix(name: &str, part: Option<Value<'_>>) -> Vec<String> {
    let units = part.and_then(Value::as_str).map(|part| part.encode_utf16().count());
    let cut = |units| match name {
        "starts_with" => format!("(== (substr a 0 {units}) b)"),
        _ => format!("(== (substr-from a -{units}) b)"),
    };
    [format!("({name} a b)")].into_iter().chain(units.map(cut)).collect()
}

fn substring([start, length]: [Option<Value<'_>>; 2]) -> Vec<String> {
    let takes_rest = length.is_some_and(|length| length.is(Types::UNDEFINED));
    let mut recipes = owned(&[if takes_rest { "(substr-from a b)" } else { "(substr a b c)" }]);
    let whole =
        |value: Option<Value<'_>>| value?.as_number().filter(|n| n.fract() == 0.0 && n.abs() < 1e9);
    let Some(start) = whole(start) else { return recipes };
    for text in ["a", "(text a)"] {
        recipes.extend(match whole(length) {
            Some(length) if start >= 0.0 && length >= 0.0 => {
                Some(format!("(slice {text} {start} {})", start + length))
            }
            Some(length) => Some(format!("(slice (slice {text} {start} null) null {length})")),
            None if takes_rest => Some(format!("(slice {text} {start} null)")),
            None => None,
        });
    }
    recipes
}

fn slice(bounds: [Option<String>; 3]) -> Vec<String> {
    let [Some(start), Some(stop), Some(step)] = bounds else { return Vec::new() };
    let (from, to) = (start.parse::<i64>().unwrap_or(0), stop.parse::<i64>().ok());
    match (step.as_str(), to) {
        ("-1", None) if start == "null" => owned(&["(reverse a)"]),
        ("null" | "1", None) => {
            [format!("(slice a {start} null)"), format!("(substr-from a {from})")]
                .into_iter()
                .chain((from >= 0).then(|| format!("(filter a (>= index {from}))")))
                .collect()
        }
        ("null" | "1", Some(to)) => {
            let length = if to < 0 { to } else { to.saturating_sub(from).max(0) };
            let cut = (from >= 0 || to < 0).then(|| format!("(substr a {from} {length})"));
            let kept = (from >= 0 && to >= 0)
                .then(|| format!("(filter a (and (>= index {from}) (< index {to})))"));
            [format!("(slice a {start} {stop})")].into_iter().chain(cut).chain(kept).collect()
        }
        _ => Vec::new(),
    }
}

fn passes(kind: LoopKind) -> Vec<String> {
    let plain: &[&str] = match kind {
        LoopKind::Map => &["(map a body)"],
        LoopKind::Project => &["(project a body)", "(filter (map a body) (!= it null))"],
        LoopKind::Filter => &["(filter a body)"],
        LoopKind::Find => &[
            "(find a body)",
            "(first (filter a body))",
            r#"(field (filter a body) "0")"#,
            "(first (append (filter a body) [null]))",
        ],
        LoopKind::Any => {
            &["(some a body)", "(> (length (filter a body)) 0)", "(any-true (map a body))"]
        }
        LoopKind::All { .. } => &[
            "(all a body)",
            "(none a (falsy body))",
            "(and (> (length a) 0) (all a body))",
            "(== (length (filter a (falsy body))) 0)",
            "(and (> (length a) 0) (== (length (filter a (falsy body))) 0))",
            "(falsy (any-true (map a (falsy body))))",
            "(and (> a 0) (falsy (any-true (map a (falsy body)))))",
        ],
        LoopKind::Reduce { .. } => &["(reduce a body b)"],
    };
    let mut recipes = owned(plain);
    recipes.extend(owned(match kind {
        LoopKind::Any => &["(in true (map a (if body true false)))"],
        LoopKind::All { .. } => &[
            "(and (!= a []) (not (in false (map a (if body true false)))))",
            "(not (in false (map a (if body true false))))",
        ],
        _ => &[],
    }));
    with_array_guards(recipes)
}

/// `plain`, and the same for each thing that a loop may do about what is not an array.
fn with_array_guards(plain: Vec<String>) -> Vec<String> {
    let instead = ["[]", "null", "false", "b", r#"(fail "not an array")"#];
    let guards = plain
        .iter()
        .flat_map(|recipe| instead.map(|other| format!("(if (array? a) {recipe} {other})")));
    let guards: Vec<_> = guards.collect();
    [plain, guards].concat()
}

fn total_word(op: ArithOp) -> &'static str {
    match op {
        ArithOp::Add => "sum",
        ArithOp::Min | ArithOp::Lesser => "least",
        _ => "greatest",
    }
}

pub(super) fn is_plain_sum(op: ArithOp, initial: &Domain) -> bool {
    op == ArithOp::Add && initial.constant().and_then(Value::as_number) == Some(0.0)
}

/// A reduction of the terms `body`, from `b`.
fn totals(op: ArithOp, initial: &Domain) -> Vec<String> {
    let word = total_word(op);
    with_array_guards(vec![match is_plain_sum(op, initial) {
        true => "(sum (map a body))".to_owned(),
        false => format!("({word} (splice b (map a body)))"),
    }])
}

/// A name for `unit` in a refusal.
pub(super) fn describe(core: &Core) -> String {
    match core {
        Core::Binary(Binary::Arith(op, _)) => match op {
            ArithOp::Add => "this addition",
            ArithOp::Sub => "this subtraction",
            ArithOp::Mul => "this multiplication",
            ArithOp::Div | ArithOp::FloorDiv => "this division",
            ArithOp::Rem => "this remainder",
            ArithOp::Pow => "this power",
            ArithOp::Min | ArithOp::Lesser => "this minimum",
            ArithOp::Max | ArithOp::Greater => "this maximum",
            ArithOp::Shl | ArithOp::Shr | ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor => {
                "this operation on bits"
            }
        },
        Core::Binary(Binary::Compare(..)) => "this comparison",
        Core::Unary(Unary::Math(
            MathOp::Floor | MathOp::Ceil | MathOp::Round | MathOp::Trunc,
            _,
        )) => "this rounding",
        Core::Unary(Unary::ToNumber(_)) => "this conversion to a number",
        Core::Unary(Unary::Is(_) | Unary::Expect(..)) => "this test of a type",
        Core::Unary(Unary::Truthy(_)) => "the truth of this value",
        Core::Same | Core::Constant(_) => "this value",
        Core::Coalesce(_) => "this default",
        Core::Text(_) => "the text of this value",
        Core::Splice => "this joining of arrays",
        Core::Loop(LoopKind::Filter | LoopKind::Project, _) => "this filter",
        Core::Loop(LoopKind::Reduce { .. }, _) | Core::Total(..) | Core::Step { .. } => {
            "this reduction"
        }
        Core::Loop(..) => "this loop",
        Core::Unary(_) | Core::Logic(..) | Core::Call(_) | Core::Extreme(_) | Core::Member(..) => {
            "this operation"
        }
    }
    .to_owned()
}
