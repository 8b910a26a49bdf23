//! A test of one operand against constants, and its outcome for each class of the operand's values.

use std::cmp::Ordering;
use std::ops::Range;

use exprism_ir::{Loop, LoopKind, Node};
use exprism_runtime::builtins::{Reads, strings};
use exprism_runtime::ops::{Binary, CompareOp, Comparison, TOLERANCE};
use exprism_runtime::{Context, Types, Value};
use smallvec::SmallVec;

use crate::domain::{self, Class, Constants, Domain};
use crate::outcomes::{Outcome, Outcomes};
use crate::terms::{Term, Terms};

/// What conditions are about: the value of a term, or else each of its elements.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Operand {
    pub term: Term,
    pub is_list: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    /// The operand has any value.
    Succeeds,
    /// The operand, which is a boolean, is true.
    IsTrue,
    /// The operand stands in this relation to a constant number or string.
    Compare(CompareOp, Comparison, Term),
    /// The operand is in the set of this term.
    InSet(Term),
    /// The operand starts with this constant.
    Prefix(Term),
}

/// A test of an operand, or of whether any of its elements passes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Condition {
    pub operand: Operand,
    pub test: Test,
    /// For a list, the outcomes if it is null or undefined instead, and if it is a string.
    other_than_list: [Outcome; 2],
}

impl Condition {
    pub fn of_value(term: Term, test: Test) -> Self {
        let operand = Operand { term, is_list: false };
        Self { operand, test, other_than_list: [Outcome::MayFail; 2] }
    }

    /// The condition that is true exactly when `term` is `true`, if it has a form that is known.
    pub fn recognise(terms: &mut Terms, cx: &Context, term: Term) -> Option<Self> {
        let of_list = |term, test, other_than_list| {
            Some(Self { operand: Operand { term, is_list: true }, test, other_than_list })
        };
        match terms[term] {
            Node::Loop(ref pass) if pass.kind == LoopKind::Any => {
                let (body, test) = test_of_value(terms, pass.body)?;
                let tested = Loop { kind: LoopKind::Map, body, ..**pass };
                let tested = terms.intern(Node::Loop(Box::new(tested)));
                of_list(tested, test, [Outcome::False, Outcome::MayFail])
            }
            Node::Call { builtin, ref args }
                if let Reads::Search { needle, haystack, equality } = builtin.reads =>
            {
                let test = comparison(terms, CompareOp::Eq, equality, *args.get(needle)?)?;
                let sought = terms.constant(args[needle]).filter(|_| args.len() == 2)?;
                let search_in = |searched| {
                    let mut args = [sought; 2];
                    args[haystack] = searched;
                    outcome(builtin.call(cx, &args).ok())
                };
                let in_nothing = match [Value::NULL, Value::UNDEFINED].map(search_in) {
                    [Outcome::False, Outcome::False] => Outcome::False,
                    _ => Outcome::MayFail,
                };
                if search_in(Value::array(&[])) != Outcome::False {
                    return None;
                }
                let in_string = if sought.size() > 0 { Outcome::Unknown } else { Outcome::MayFail };
                of_list(*args.get(haystack)?, test, [in_nothing, in_string])
            }
            _ => test_of_value(terms, term).map(|(operand, test)| Self::of_value(operand, test)),
        }
    }

    /// Adds the constants at which the outcome changes.
    pub fn collect_constants(&self, terms: &Terms, constants: &mut Constants) {
        let (values, rule) = self.constants(terms);
        for value in values {
            if let Some(number) = value.as_number() {
                constants.numbers.push(number);
                constants.numbers.extend(uncertain_around(number, rule).into_iter().flatten());
            } else if let Some(text) = value.as_str() {
                constants.strings.push(text.as_bytes().into());
                if let Test::Prefix(_) = self.test {
                    constants.strings.push(after_prefix(text).into());
                }
            }
        }
        constants.orders_strings |= match self.test {
            Test::Compare(op, _, constant) => {
                !op.is_equality() && terms.types(constant) == Types::STRING
            }
            Test::Prefix(_) => true,
            _ => false,
        };
    }

    /// The constants, and how the operand is compared with them.
    fn constants<'t>(&self, terms: &'t Terms) -> (&'t [Value<'t>], Comparison) {
        let alone = |term: Term| match &terms[term] {
            Node::Const(constant) => std::slice::from_ref(constant.as_value()),
            _ => &[],
        };
        match self.test {
            Test::Compare(_, rule, constant) => (alone(constant), rule),
            Test::Prefix(prefix) => (alone(prefix), Comparison::Identical),
            Test::InSet(term) if let Node::InSet { set, .. } = &terms[term] => {
                (set.elements(), set.equality())
            }
            _ => (&[], Comparison::Identical),
        }
    }

    /// The outcome for each class of `domain`, which has this condition's constants.
    pub fn outcomes(&self, terms: &Terms, cx: &Context, domain: &Domain) -> Outcomes {
        let (constants, rule) = self.constants(terms);
        let on_value = |value: Value<'_>| match self.test {
            Test::Succeeds => Outcome::True,
            Test::IsTrue => outcome(Some(value)),
            Test::Compare(op, ..) => {
                outcome(Binary::Compare(op, rule).apply(cx, value, constants[0]).ok())
            }
            Test::InSet(_) => {
                outcome(rule.finds(cx, value, constants.iter().copied()).ok().map(Value::bool))
            }
            Test::Prefix(_) => Outcome::MayFail,
        };
        // For a type that some constant has, the classes that pass are added below.
        let on_type = |sample: Value<'_>, types: Types| match self.test {
            Test::InSet(_) => Outcome::False,
            _ if constants.iter().any(|constant| constant.is(types)) => Outcome::False,
            Test::Compare(op, _, constant) if rule.converts() => {
                let prediction =
                    Binary::Compare(op, rule).predict(types, terms.types(constant), None);
                if prediction.can_fail { Outcome::MayFail } else { Outcome::Unknown }
            }
            _ => on_value(sample),
        };
        let on_other = if self.test == Test::Succeeds { Outcome::True } else { Outcome::MayFail };
        let mut by_kind = Outcomes::always(on_value(Value::UNDEFINED));
        for (class, outcome) in [
            (domain::NULL, on_value(Value::NULL)),
            (domain::FALSE, on_value(Value::bool(false))),
            (domain::TRUE, on_value(Value::bool(true))),
            (domain::OTHER, on_other),
            (domain::FAILURE, Outcome::MayFail),
            (domain::EMPTY_LIST, Outcome::False),
            (domain::NULLISH_LIST, self.other_than_list[0]),
            (domain::STRING_AS_LIST, self.other_than_list[1]),
            (domain.numbers().start, on_type(Value::int(0), Types::NUMBER)),
            (domain.strings().start, on_type(Value::string(""), Types::STRING)),
        ] {
            by_kind.set_from(class, outcome);
        }

        let (mut passing, mut uncertain) = (SmallVec::<[_; 4]>::new(), SmallVec::<[_; 4]>::new());
        for constant in constants {
            self.add_classes(*constant, rule, domain, &mut passing, &mut uncertain);
        }
        let (passing, uncertain) = (
            Outcomes::within(passing, Outcome::True),
            Outcomes::within(uncertain, Outcome::Unknown),
        );
        Outcomes::combine([&by_kind, &passing, &uncertain], |[kind, passing, uncertain]| {
            kind.max(passing).max(uncertain)
        })
    }

    /// Adds the classes that pass the test against `constant`, and those that may.
    fn add_classes(
        &self,
        constant: Value<'_>,
        rule: Comparison,
        domain: &Domain,
        passing: &mut impl Extend<Range<Class>>,
        uncertain: &mut impl Extend<Range<Class>>,
    ) {
        let (all, own) = match (constant.as_number(), constant.as_str()) {
            (Some(number), _) => (domain.numbers(), domain.of_number(number)),
            (_, Some(text)) if let Test::Prefix(_) = self.test => {
                let range =
                    domain.of_string(text.as_bytes())..domain.of_string(&after_prefix(text));
                return passing.extend([range]);
            }
            (_, Some(text)) => (domain.strings(), domain.of_string(text.as_bytes())),
            _ => return,
        };
        let (mut near, mut equal) = (own..own + 1, own..own + 1);
        if let Some(number) = constant.as_number()
            && let Some([low, high]) = uncertain_around(number, rule)
        {
            near = domain.of_number(low)..domain.of_number(high) + 1;
            // Two integers this large can differ, and yet have the same double.
            if number.abs() >= (1_u64 << f64::MANTISSA_DIGITS) as f64 {
                equal = own..own;
            }
            uncertain.extend([near.start..equal.start, equal.end..near.end]);
        }
        let op = if let Test::Compare(op, ..) = self.test { op } else { CompareOp::Eq };
        let parts = [
            (Ordering::Less, all.start..near.start),
            (Ordering::Equal, equal),
            (Ordering::Greater, near.end..all.end),
        ];
        passing.extend(
            parts.into_iter().filter(|(order, _)| op.holds(Some(*order))).map(|part| part.1),
        );
    }
}

/// The outcome of a test that gave this value, or failed.
fn outcome(result: Option<Value<'_>>) -> Outcome {
    result.map_or(Outcome::MayFail, |result| (result.as_bool() == Some(true)).into())
}

/// The operand and the test, if `term` tests one value against constants.
fn test_of_value(terms: &Terms, term: Term) -> Option<(Term, Test)> {
    match terms[term] {
        Node::Binary { op: Binary::Compare(op, rule), left, right } => {
            let on_left = comparison(terms, op, rule, right).map(|test| (left, test));
            on_left.or_else(|| Some((right, comparison(terms, op.mirrored(), rule, left)?)))
        }
        Node::InSet { needle, ref set } => {
            let is_plain = |element: &Value<'_>| {
                element.is(Types::STRING | Types::BOOL | Types::NULL)
                    || is_ordinary_number(*element)
            };
            set.elements().iter().all(is_plain).then_some((needle, Test::InSet(term)))
        }
        Node::Call { builtin, ref args } if *builtin == strings::STARTS_WITH => match **args {
            [text, prefix] if terms.constant(prefix)?.is(Types::STRING) => {
                Some((text, Test::Prefix(prefix)))
            }
            _ => None,
        },
        _ => None,
    }
}

/// The test against `constant`, if that is one whose classes settle the comparison.
fn comparison(terms: &Terms, op: CompareOp, rule: Comparison, constant: Term) -> Option<Test> {
    let value = terms.constant(constant)?;
    let is_settled = match value.as_str() {
        Some(_) if op.is_equality() => rule.compares_strings(),
        Some(text) => rule.orders_by_bytes(text),
        None => is_ordinary_number(value),
    };
    is_settled.then_some(Test::Compare(op, rule, constant))
}

fn is_ordinary_number(value: Value<'_>) -> bool {
    value.as_number().is_some_and(|number| number.abs() < 1e300)
}

/// The numbers around `constant` that a tolerant comparison may find equal to it.
fn uncertain_around(constant: f64, rule: Comparison) -> Option<[f64; 2]> {
    let margin = 4.0 * TOLERANCE * constant.abs().max(1.0);
    (rule == Comparison::Tolerant).then_some([constant - margin, constant + margin])
}

/// Bytes that come after every text with this prefix, and before every later one.
fn after_prefix(prefix: &str) -> Vec<u8> {
    [prefix.as_bytes(), &[u8::MAX]].concat()
}
