//! The [recipes](super::recipe) for each operation of the IR.
//!
//! A recipe is only an offer: it is used if the [judge](super::judge) finds that it gives what the
//! operation gives. So none needs to say when it applies, and the smallest that passes wins.

mod calls;
mod loops;

use exprism_ir::{LogicOp, LoopKind};
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, MathOp, NonFinite, OnZero, Unary,
};
use exprism_runtime::{Types, Value};

use self::calls::{call, membership};
pub(super) use self::loops::is_plain_sum;
use self::loops::{passes, total_word, totals};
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
    ("finite?", "(== (* a 0) 0)"),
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
    r#"(if (array? a) (fail "not a number") (only-not-nan (- a 0)))"#,
    r#"(if (array? a) (field a "length") (finite-or-zero (- a 0)))"#,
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

const SPLICES: &[&str] = &[
    "(append a b)",
    "(splice a b)",
    "(list a b)",
    "(append a (list b))",
    "(append (list a) b)",
    "(append a (to-list b))",
    "(append (to-list a) (to-list b))",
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
        (ArithOp::Add, _) => recipes.extend(owned(&[
            "(append a b)",
            "(merge a b)",
            "(cat a b)",
            "(cat (text a) (text b))",
        ])),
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
    for numbers in [
        "(!= a null)",
        "(!= b null)",
        "(number? a)",
        "(number? b)",
        "(and (number? a) (number? b))",
    ] {
        recipes
            .extend([format!("(and {numbers} {plain})"), format!("(if {numbers} {plain} null)")]);
    }
    recipes.push(format!("({word} (only-number a) (only-number b))"));
    recipes
}

/// A name for `core` in a refusal.
pub(super) fn describe(core: &Core) -> &'static str {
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
}
