//! The recipes for the core operations of the IR.

use exprism_ir::LogicOp;
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, Comparison, MathOp, NonFinite, OnZero, Unary,
};
use exprism_runtime::{Types, Value};

use super::calls::{for_call, membership};
use super::loops::{for_aggregate, for_aggregate_step, for_loop};
use super::{Recipe, recipe, recipes};
use crate::domain::Domain;
use crate::function::Function;
use crate::kinds::Kinds;
use crate::operation::{Operation, Operator, UsedAs};
use crate::word::Word;

/// Whether `a` counts as true.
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
    // Rhai takes a tiny float for 0, but not its sign.
    "(!= (sign a) 0)",
    "(!= (sign (?? a 0)) 0)",
    r#"(if (number? a) (!= (sign a) 0) (not-in a [null,false,"",[]]))"#,
    r#"(if (number? a) (!= (sign a) 0) (not-in a [null,false,""]))"#,
    r#"(if (number? a) (!= (sign a) 0) (not-in a [null,false,"",[],{}]))"#,
];

/// `a` as a number.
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
    "(?? a (/ 0.0 0))",
    "(if a 1 0)",
    "(if (== a true) 1 0)",
    "(if (boolean? a) (if a 1 0) (?? a 0))",
    r#"(if (number? a) a (fail "not a number"))"#,
    r#"(if (array? a) (fail "not a number") (only-not-nan (- a 0)))"#,
    r#"(if (array? a) (field a "length") (finite-or-zero (- a 0)))"#,
];

/// `a` as text.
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

/// `a` and `b` in one array, with the elements of each that is an array.
const SPLICES: &[&str] = &[
    "(append a b)",
    "(splice a b)",
    "(list a b)",
    "(append a (list b))",
    "(append (list a) b)",
    "(append a (to-list b))",
    "(append (to-list a) (to-list b))",
];

/// NaN and the infinities, which no target has literals for.
const NON_FINITE: &[&str] = &[
    "null",
    "(/ 1.0 0)",
    "(/ -1.0 0)",
    "(/ 0.0 0)",
    "(* 1e308 10)",
    "(* -1e308 10)",
    "(* (* 1e308 10) 0)",
];

const FAIL_ON_ZERO: &str = r#"(fail "division by zero")"#;

/// The recipes for `operation` on operands of these domains.
pub(crate) fn for_operation(operation: &Operation, operands: &[&Domain]) -> Vec<Recipe> {
    match operation.operator {
        Operator::Identity => match operation.used_as {
            UsedAs::Condition(_) => recipes(TRUTHS),
            UsedAs::Result => recipes(&["a", "(output a)"]),
            UsedAs::Value => recipes(&["a"]),
        },
        Operator::NonFinite(_) => recipes(NON_FINITE),
        Operator::Unary(op) => unary(op),
        Operator::Binary(Binary::Arith(op, rule)) => {
            with_guards(arithmetic(op, operands), rule, op.divides())
        }
        Operator::Binary(Binary::Compare(_, Comparison::NumbersOrNull))
            if operands.iter().any(|one| !one.kinds().intersects(Kinds::NUMBERS)) =>
        {
            recipes(&["null", "false"])
        }
        Operator::Binary(Binary::Compare(op, _)) => comparison(op, operands),
        Operator::Logic(LogicOp::And, _) => recipes(&["(and a b)"]),
        Operator::Logic(LogicOp::Or, _) => recipes(&["(or a b)"]),
        Operator::Coalesce(types) => {
            let choices = wrap_each("(if $0 b a)", &type_tests(types));
            [recipes(&["(?? a b)"]), choices].concat()
        }
        Operator::Text(_) => recipes(TEXTS),
        Operator::Membership(..) => membership(0, 1, operands),
        Operator::Extreme(builtin) => {
            let is_least = Function::of(builtin) == Some(Function::Least);
            arithmetic(if is_least { ArithOp::Min } else { ArithOp::Max }, operands)
        }
        Operator::Splice if operands.len() == 1 => {
            recipes(&["a", "(list a)", "(to-list a)", "(splice a [])"])
        }
        Operator::Splice => recipes(SPLICES),
        Operator::Call(builtin) => for_call(builtin, operands),
        Operator::Loop(kind, _) => for_loop(kind),
        Operator::Aggregate(op, _) => for_aggregate(op, operands[1]),
        Operator::AggregateStep { op, term, from_zero, .. } => {
            for_aggregate_step(op, term, from_zero)
        }
    }
}

/// `outer` with each of `inner` in its hole.
fn wrap_each(outer: &'static str, inner: &[Recipe]) -> Vec<Recipe> {
    inner.iter().map(|one| recipe(outer).fill([one])).collect()
}

fn unary(op: Unary) -> Vec<Recipe> {
    match op {
        Unary::ToNumber(_) => recipes(NUMBERS),
        Unary::Truthy(_) => {
            let both = |test: Recipe| [test.clone(), Recipe::word(Word::ToBool, [test])];
            recipes(TRUTHS).into_iter().flat_map(both).collect()
        }
        Unary::Is(types) => type_tests(types),
        Unary::Expect(types, _) => {
            let message = Recipe::constant(Value::string(&format!("not {}", types.in_words())));
            let check = |test| recipe("(if $0 a (fail $1))").fill([&test, &message]);
            [recipe("a")].into_iter().chain(type_tests(types).into_iter().map(check)).collect()
        }
        Unary::Math(op, rule) => {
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
            with_guards(recipes(plain), rule, false)
        }
        Unary::Not | Unary::Declared(_) => Vec::new(),
    }
}

/// Tests of whether `a` has one of `types`: that it is one of them, and that it is none of the rest.
fn type_tests(types: Types) -> Vec<Recipe> {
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
        tests
            .map(|(_, test)| recipe(test))
            .reduce(|rest, test| Recipe::word(Word::Or, [test, rest]))
    };
    let not_null = (!types.overlaps(Types::NULL)).then(|| recipe("(!= a null)"));
    let no_other = any_of(false).map(|others| Recipe::word(Word::Not, [others]));
    let integer = (types == Types::INT).then(|| recipe("(and (number? a) (not (float? a)))"));
    [any_of(true), not_null, no_other, integer].into_iter().flatten().collect()
}

fn arithmetic(op: ArithOp, operands: &[&Domain]) -> Vec<Recipe> {
    let word = match op {
        ArithOp::Add => Word::Add,
        ArithOp::Sub => Word::Sub,
        ArithOp::Mul => Word::Mul,
        ArithOp::Div => Word::Div,
        ArithOp::Rem => Word::Rem,
        ArithOp::FloorDiv => Word::FloorDiv,
        ArithOp::Pow => Word::Pow,
        ArithOp::Min | ArithOp::Lesser => Word::Min,
        ArithOp::Max | ArithOp::Greater => Word::Max,
        ArithOp::BitAnd => return recipes(&["(and a b)"]),
        ArithOp::BitOr => return recipes(&["(or a b)"]),
        ArithOp::BitXor => return recipes(&["(!= a b)"]),
        ArithOp::Shl | ArithOp::Shr => return Vec::new(),
    };
    let on = |word, operands: [&'static str; 2]| Recipe::word(word, operands.map(recipe));
    let conversions =
        [["a", "b"], ["a", "(float b)"], ["(float a)", "b"], ["(float a)", "(float b)"]];
    let mut all = Vec::from(conversions.map(|operands| on(word, operands)));
    let value_and_bound = if operands[0].constant().is_some() { ["b", "a"] } else { ["a", "b"] };
    match word {
        Word::Min => all.push(on(Word::AtMost, value_and_bound)),
        Word::Max => all.push(on(Word::AtLeast, value_and_bound)),
        _ => {}
    }
    let right = operands[1].constant().and_then(Value::as_number);
    if op.divides() && right == Some(0.0) {
        all.extend(recipes(&["null", FAIL_ON_ZERO]));
    }
    let is_integer = Kinds::INTS.contains(operands[0].ordinary_kinds());
    all.extend(match (op, right) {
        (ArithOp::Add, _) => {
            recipes(&["(append a b)", "(merge a b)", "(cat a b)", "(cat (text a) (text b))"])
        }
        (ArithOp::Sub, _) => recipes(&[r#"(replace a b "")"#]),
        (ArithOp::Div, _) => recipes(&["(trunc (/ a b))", "(/ (- a (% a b)) b)"]),
        (ArithOp::Pow, Some(1.0)) => recipes(&["a"]),
        (ArithOp::Pow, Some(2.0)) => recipes(&["(* a a)"]),
        (ArithOp::Pow, Some(-1.0)) => recipes(&["(/ 1 a)"]),
        // Beyond a square, a product of floats rounds differently from a power.
        (ArithOp::Pow, Some(power @ 3.0..=8.0)) if is_integer && power.fract() == 0.0 => {
            vec![(1..power as u8).fold(recipe("a"), |all, _| recipe("(* $0 a)").fill([&all]))]
        }
        (ArithOp::Lesser | ArithOp::Greater, Some(bound)) if bound.is_nan() => {
            return recipes(&["a"]);
        }
        (ArithOp::Lesser, _) => recipes(&["(if (> a b) b a)"]),
        (ArithOp::Greater, _) => recipes(&["(if (< a b) b a)"]),
        _ => Vec::new(),
    });
    all
}

/// `plain`, and the same with guards for what `rule` does about overflow and a zero divisor.
fn with_guards(mut plain: Vec<Recipe>, rule: Arithmetic, divides: bool) -> Vec<Recipe> {
    let (on_zero, non_finite) = match rule {
        Arithmetic::Double(rule) => (rule.on_zero, rule.non_finite),
        Arithmetic::Typed => (OnZero::Raise, NonFinite::Keep),
    };
    plain.extend(match non_finite {
        NonFinite::Keep => Vec::new(),
        NonFinite::Zero => wrap_each("(finite-or-zero $0)", &plain),
        NonFinite::Raise => wrap_each("(only-finite $0)", &plain),
        NonFinite::RaiseOnNan => wrap_each("(only-not-nan $0)", &plain),
    });
    let instead = match on_zero {
        OnZero::Null if divides => recipe("null"),
        OnZero::Raise if divides => recipe(FAIL_ON_ZERO),
        _ => return plain,
    };
    let guarded = plain.iter().map(|one| recipe("(if (== b 0) $0 $1)").fill([&instead, one]));
    plain.iter().cloned().chain(guarded).collect()
}

fn comparison(op: CompareOp, operands: &[&Domain]) -> Vec<Recipe> {
    let (word, of_strings) = match op {
        CompareOp::Eq => (Word::Eq, "(loose== a b)"),
        CompareOp::Ne => (Word::Ne, "(loose!= a b)"),
        CompareOp::Lt => (Word::Lt, "(!= (first (sort (list a b))) b)"),
        CompareOp::Le => (Word::Le, "(== (first (sort (list a b))) a)"),
        CompareOp::Gt => (Word::Gt, "(!= (first (sort (list a b))) a)"),
        CompareOp::Ge => (Word::Ge, "(== (first (sort (list a b))) b)"),
    };
    let on = |operands: [&'static str; 2]| Recipe::word(word, operands.map(recipe));
    let plain = on(["a", "b"]);
    let is_non_finite =
        |one: &&Domain| one.constant().is_some_and(|one| Kinds::of(one) == Kinds::NON_FINITE);
    if operands.iter().any(is_non_finite) {
        return vec![recipe("true"), recipe("false"), plain];
    }
    let mut all = vec![plain.clone(), recipe(of_strings), on(["(float a)", "b"])];
    // Rhai finds close floats equal, but the sign of their difference is exact.
    let by_sign = [on(["(sign (- a (float b)))", "0"]), on(["(sign (- (float a) b))", "0"])];
    all.extend(by_sign.clone());
    all.push(recipe("(and (not (nan? (float a))) $0)").fill([&by_sign[0]]));
    if op.is_equality() {
        let otherwise = recipe(if op == CompareOp::Eq { "false" } else { "true" });
        for (test, other) in
            [("(number? a)", &otherwise), ("(and (number? a) (number? b))", &plain)]
        {
            all.push(recipe("(if $0 $1 $2)").fill([&recipe(test), &by_sign[0], other]));
        }
        if operands[1].constant().and_then(Value::as_array).is_some_and(<[_]>::is_empty) {
            let join = if op == CompareOp::Eq { Word::And } else { Word::Or };
            all.push(Recipe::word(join, [on(["(array? a)", "true"]), on(["(bool a)", "false"])]));
        }
        return all;
    }
    all.extend([["(?? a 0)", "b"], ["a", "(?? b 0)"], ["(?? a 0)", "(?? b 0)"]].map(on));
    all.push(recipe("(== $0 true)").fill([&plain]));
    for test in recipes(&[
        "(!= a null)",
        "(!= b null)",
        "(number? a)",
        "(number? b)",
        "(and (number? a) (number? b))",
    ]) {
        all.extend(
            ["(and $0 $1)", "(if $0 $1 null)"].map(|text| recipe(text).fill([&test, &plain])),
        );
    }
    all.push(recipe("(and (number? a) $0)").fill([&by_sign[0]]));
    all.push(on(["(only-number a)", "(only-number b)"]));
    all
}
