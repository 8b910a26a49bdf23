//! Every operation under every rule, against the interpreter: on awkward values, and with each
//! operand as a constant, as a value of unknown type, and unboxed. A trap would kill this test.

use exprism_backend_jit::{NativeProgram, Registers, ScalarFunction};
use exprism_ir::{Builder, Conventions, Ir, Node, NodeId, interpret};
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, Comparison, DoubleRule, Fallback, MathOp, NonFinite,
    NumberRule, OnZero, Truthiness, Unary,
};
use exprism_runtime::{Context, ErrorKind, InputType, Limits, Member, Outcome, Span, Types, Value};

const SPAN: Span = Span::new(0, 1);

fn witnesses(cx: &Context) -> Vec<Value<'_>> {
    let ints = [0, 1, -1, 2, -7, 63, 64, 3_037_000_500, 1 << 53, (1 << 53) + 1, i64::MAX, i64::MIN];
    let floats = [
        0.0,
        -0.0,
        1.0,
        1f64.next_up(),
        0.5f64.next_down(),
        -2.5,
        97.0,
        1e-20,
        4503599627370497.0,
        9223372036854775808.0,
        1e308,
        -1e308,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];
    let texts = ["", "1", "abc", "abd", "a longer text", "a longer test"];
    let others = [
        Value::NULL,
        Value::UNDEFINED,
        Value::bool(true),
        Value::bool(false),
        Value::array(&[]),
        cx.array([Value::int(2)]).unwrap(),
        Value::object(&[]),
        Value::object(cx.copy(&[Member::new("a", Value::NULL)]).unwrap()),
        Value::decimal("1.5".parse().unwrap()),
    ];
    [&ints.map(Value::int)[..], &floats.map(Value::float), &texts.map(Value::string), &others]
        .concat()
}

/// What the compiler knows of an operand.
#[derive(Clone, Copy, Debug)]
enum Operand {
    Tagged(Types),
    Unboxed(Types),
    Constant(Value<'static>),
}

use Operand::{Constant, Tagged, Unboxed};

const ANY: Operand = Tagged(Types::ANY);
const INT: Operand = Unboxed(Types::INT);
const FLOAT: Operand = Unboxed(Types::FLOAT);
const BOOL: Operand = Unboxed(Types::BOOL);

impl Operand {
    fn types(self) -> Types {
        match self {
            Tagged(types) | Unboxed(types) => types,
            Constant(_) => Types::NULL,
        }
    }

    fn build(self, builder: &mut Builder, position: u32) -> NodeId {
        let param = builder.push(Node::Param { position, types: self.types() }, SPAN);
        match self {
            Tagged(_) => param,
            Constant(value) => builder.literal(value, SPAN),
            Unboxed(_) => {
                let always = builder.literal(Value::bool(true), SPAN);
                builder.branch(always, param, param, SPAN)
            }
        }
    }
}

fn program(operands: [Operand; 2], root: impl FnOnce(&mut Builder, [NodeId; 2]) -> NodeId) -> Ir {
    let mut builder =
        Builder::new(Conventions { numbers: Numbers::Typed, truth: Truthiness::Script }, 0);
    let operands = [operands[0].build(&mut builder, 0), operands[1].build(&mut builder, 1)];
    let root = root(&mut builder, operands);
    builder.finish(root)
}

fn same(one: &Outcome<'_>, other: &Outcome<'_>) -> bool {
    match (one, other) {
        (Ok(one), Ok(other)) if one.words() == other.words() => true,
        (Err(one), Err(other)) => {
            (one.kind, one.span, &one.message) == (other.kind, other.span, &other.message)
        }
        _ => format!("{one:?}") == format!("{other:?}"),
    }
}

fn registers<'a>(types: [Types; 2], args: [Value<'a>; 2]) -> Registers<'a> {
    let mut registers = Registers::default();
    for (types, arg) in types.into_iter().zip(args) {
        match types {
            Types::INT => registers.int(arg.as_int().unwrap()),
            Types::FLOAT => registers.float(arg.as_number().unwrap()),
            Types::BOOL => registers.bool(arg.as_bool().unwrap()),
            _ => registers.tagged(arg),
        }
    }
    registers
}

fn check(ir: &Ir, operands: [Operand; 2]) {
    let cx = Context::new(Limits::default());
    let types = operands.map(Operand::types);
    let native = NativeProgram::compile(ir).unwrap();
    let has_unboxed = operands.iter().any(|operand| matches!(operand, Unboxed(_)));
    let scalar = has_unboxed.then(|| ScalarFunction::compile(ir, &types).unwrap()).flatten();
    let values = witnesses(&cx);
    for left in values.iter().filter(|value| value.is(types[0])) {
        for right in values.iter().filter(|value| value.is(types[1])) {
            let args = [*left, *right];
            let expected = interpret(ir, &cx, &args);
            let quick = scalar.as_ref().and_then(|scalar| scalar.call(registers(types, args)));
            for got in [Some(native.run(&cx, &args)), quick.map(Ok)].into_iter().flatten() {
                assert!(same(&got, &expected), "{got:?}, not {expected:?}, for {args:?} in\n{ir}");
            }
        }
    }
}

fn check_binary(op: Binary, pairs: &[[Operand; 2]]) {
    for operands in pairs {
        check(
            &program(*operands, |builder, [left, right]| builder.binary(op, left, right, SPAN)),
            *operands,
        );
    }
}

fn double_rules() -> impl Iterator<Item = Arithmetic> {
    [
        (NumberRule::Lenient, OnZero::Null, NonFinite::Keep),
        (NumberRule::LenientNoNan, OnZero::Null, NonFinite::Zero),
        (NumberRule::Script, OnZero::Ieee, NonFinite::Keep),
        (NumberRule::Prefix, OnZero::Ieee, NonFinite::Keep),
        (NumberRule::Scalar, OnZero::Raise, NonFinite::RaiseOnNan),
        (NumberRule::Exact(ErrorKind::InvalidType), OnZero::Raise, NonFinite::Raise),
        (NumberRule::Finite(Fallback::One), OnZero::Null, NonFinite::Keep),
    ]
    .into_iter()
    .map(|(operands, on_zero, non_finite)| {
        Arithmetic::Double(DoubleRule { operands, on_zero, non_finite })
    })
}

#[test]
fn arithmetic_on_doubles() {
    use ArithOp::*;
    let by = |divisor| [FLOAT, Constant(Value::float(divisor))];
    for rule in double_rules() {
        for op in [Add, Mul, Div, Rem] {
            check_binary(
                Binary::Arith(op, rule),
                &[[ANY, ANY], [INT, FLOAT], [BOOL, ANY], by(-0.0), by(97.0), by(0.5)],
            );
        }
        for op in [Sub, FloorDiv, Pow, Min, Max, Lesser, Greater] {
            check_binary(Binary::Arith(op, rule), &[[FLOAT, Tagged(Types::NUMBER | Types::NULL)]]);
        }
    }
}

#[test]
fn typed_arithmetic() {
    use ArithOp::*;
    let number = Tagged(Types::NUMBER);
    let mut pairs =
        vec![[ANY, ANY], [number, number], [INT, INT], [INT, ANY], [FLOAT, number], [BOOL, BOOL]];
    for constant in [0, -1, 2, 64, i64::MIN].map(|number| Constant(Value::int(number))) {
        pairs.extend([[INT, constant], [constant, ANY]]);
    }
    for op in [Add, Sub, Mul, Div, Rem, Pow, Min, Max, Shl, Shr, BitAnd, BitOr, BitXor] {
        check_binary(Binary::Arith(op, Arithmetic::Typed), &pairs);
    }
}

#[test]
fn comparisons() {
    use {CompareOp::*, Comparison::*};
    let numbers =
        [Value::float(1.0), Value::float(0.0), Value::float(f64::INFINITY), Value::int(i64::MAX)];
    let others = [
        Value::NULL,
        Value::UNDEFINED,
        Value::bool(false),
        Value::string(""),
        Value::string("abc"),
        Value::string("a longer text"),
    ];
    for rule in [Identical, Deep, Loose, Numeric, NumbersOrNull, FiniteOrNull, Tolerant] {
        for op in [Eq, Ne, Lt, Le, Gt, Ge] {
            let mut pairs = vec![[ANY, ANY], [INT, INT], [FLOAT, INT], [INT, ANY]];
            if rule == Tolerant {
                pairs.extend(numbers.map(|constant| [Constant(constant), ANY]));
            }
            if op.is_equality() {
                pairs.extend(others.map(|constant| [ANY, Constant(constant)]));
            }
            check_binary(Binary::Compare(op, rule), &pairs);
        }
    }
}

#[test]
fn operations_of_one_operand() {
    use {MathOp::*, Truthiness::*};
    let mut ops =
        vec![Unary::Is(Types::NULLISH), Unary::Expect(Types::NUMBER, ErrorKind::InvalidType)];
    ops.extend(
        [Script, ScriptOrEmptyArray, Empty, ZeroOrEmpty, BoolOnly, OnlyTrue].map(Unary::Truthy),
    );
    ops.extend([InputType::Int, InputType::Float, InputType::String].map(Unary::Declared));
    ops.extend(
        [Fallback::Zero, Fallback::Nan]
            .map(|fallback| Unary::ToNumber(NumberRule::Finite(fallback))),
    );
    ops.extend(double_rules().map(|rule| Unary::Math(Neg, rule)));
    for rule in [Arithmetic::Typed, Arithmetic::Double(DoubleRule::ieee(NumberRule::Script))] {
        ops.extend(
            [Plus, Neg, Abs, Floor, Ceil, Trunc, Round, Sqrt, ToInt, ToFloat]
                .map(|op| Unary::Math(op, rule)),
        );
    }
    for op in ops {
        for operand in
            [ANY, INT, FLOAT, BOOL, Tagged(Types::FLOAT | Types::NULL), Tagged(Types::STRING)]
        {
            let operands = [operand, Constant(Value::NULL)];
            check(
                &program(operands, |builder, [operand, _]| builder.unary(op, operand, SPAN)),
                operands,
            );
        }
    }
}
