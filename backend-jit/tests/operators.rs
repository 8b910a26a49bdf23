//! Every operation under every rule, against the interpreter: on awkward values, and with each
//! operand as a constant, as a value of unknown type, unboxed, and as a column. A trap would kill
//! this test.

use std::ops::Range;

use exprism_backend_jit::{Kernel, NativeProgram, Registers, ScalarFunction};
use exprism_ir::{Builder, Conventions, Ir, Node, NodeId, interpret};
use exprism_runtime::columns::{
    Arena, BLOCK_ROWS, Element, InputColumn, Results, TextChunkBuilder, Vector,
};
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::{
    ArithOp, Arithmetic, Binary, CompareOp, Comparison, DoubleRule, Fallback, MathOp, NonFinite,
    NumberRule, OnZero, Truthiness, Unary,
};
use exprism_runtime::{Context, ErrorKind, InputType, Limits, Member, Outcome, Span, Types, Value};

const SPAN: Span = Span::new(0, 1);

fn witnesses(cx: &Context) -> Vec<Value<'_>> {
    let wide = [(1 << 51) - 1, -(1 << 51), 1 << 51, 1 << 53, (1 << 53) + 1, i64::MAX, i64::MIN];
    let ints = [0, 1, -1, 2, -7, 63, 64, 3_037_000_500];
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
    [
        &ints.map(Value::int)[..],
        &wide.map(Value::int),
        &floats.map(Value::float),
        &texts.map(Value::string),
        &others,
    ]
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

fn program(operands: [Operand; 2], root: impl Fn(&mut Builder, [NodeId; 2]) -> NodeId) -> Ir {
    let mut builder = Builder::new(
        Conventions { numbers: Numbers::Typed, truth: Truthiness::Script, sorts_keys: false },
        0,
    );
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

/// Checks the operation that `root` builds, and gives the number of rows that kernels did.
fn check(operands: [Operand; 2], root: impl Fn(&mut Builder, [NodeId; 2]) -> NodeId) -> usize {
    check_functions(&program(operands, &root), operands);
    let (int, float, bool, text) = (Types::INT, Types::FLOAT, Types::BOOL, Types::STRING);
    let mut columns = Vec::new();
    for pair in [
        [float, float],
        [int, float],
        [bool, int],
        [int, int],
        [bool, bool],
        [text, text],
        [text, int],
    ] {
        let column = |side: usize| match operands[side] {
            Tagged(types) if types.overlaps(pair[side]) => {
                Tagged(types & (pair[side] | Types::NULL))
            }
            other => other,
        };
        if !columns.iter().any(|known: &[Operand; 2]| {
            known.map(Operand::types) == [0, 1].map(|side| column(side).types())
        }) {
            columns.push([column(0), column(1)]);
        }
    }
    columns.into_iter().map(|operands| check_kernel(&program(operands, &root), operands)).sum()
}

fn bitmap<'c>(
    values: &[Value<'_>],
    arena: &'c Arena,
    test: fn(&Value<'_>) -> bool,
) -> Option<&'c [u64]> {
    arena.bits_of(&values.iter().map(test).collect::<Vec<_>>(), |holds| holds)
}

/// One operand's values, as a column of these types. What a null row holds means nothing.
struct Column<'a>(Vec<Value<'a>>, Types);

impl InputColumn for Column<'_> {
    fn valid<'c>(&'c self, rows: Range<usize>, arena: &'c Arena) -> Option<&'c [u64]> {
        bitmap(&self.0[rows], arena, |value| !value.is(Types::NULL))
    }

    fn values<'c>(&'c self, rows: Range<usize>, arena: &'c Arena) -> Option<Vector<'c>> {
        let values = &self.0[rows];
        let words = match Element::of_column(self.1) {
            Some(Element::Bool) => bitmap(values, arena, |value| value.as_bool().unwrap_or(true)),
            Some(Element::Int) => {
                arena.blocks(values.iter().map(|value| value.as_int().unwrap_or(5) as u64))
            }
            Some(Element::Float) => arena
                .blocks(values.iter().map(|value| value.as_number().unwrap_or(f64::NAN).to_bits())),
            None => {
                let text = |row: usize| values[row].as_str().unwrap_or("abc");
                return TextChunkBuilder::build(values.len(), arena, |out, row| {
                    out.push_str(text(row))
                })
                .map(Vector::Texts);
            }
        };
        words.map(Vector::Words)
    }
}

fn check_kernel(ir: &Ir, operands: [Operand; 2]) -> usize {
    let (cx, types) = (Context::new(Limits::default()), operands.map(Operand::types));
    let result = ir.types(ir.root());
    let Some(element) = Element::of_results(result) else { return 0 };
    let Some(kernel) = Kernel::compile(ir, &types, result, cx.limits()).unwrap() else { return 0 };
    let is_wide =
        |value: &Value<'_>| value.as_int().is_some_and(|int| !(-(1 << 51)..1 << 51).contains(&int));
    // One integer out of range may leave all the rows around it undone, so each is run by itself.
    let (wide, rows): (Vec<_>, Vec<_>) =
        pairs(&cx, types).into_iter().partition(|row| row.iter().any(is_wide));
    let batches = wide.chunks(1).chain([&rows[..]]);
    batches.map(|rows| check_batch(ir, &kernel, types, element, rows)).sum()
}

fn check_batch(
    ir: &Ir,
    kernel: &Kernel,
    types: [Types; 2],
    element: Element,
    rows: &[[Value<'_>; 2]],
) -> usize {
    let (cx, mut results) = (Context::new(Limits::default()), Results::default());
    let [left, right] =
        [0, 1].map(|side| Column(rows.iter().map(|row| row[side]).collect(), types[side]));
    kernel.run(&[&left, &right], rows.len(), 0, &mut results);
    let bit = |words: &[u64], row: usize| words[row / BLOCK_ROWS] >> (row % BLOCK_ROWS) & 1 == 1;
    let done = (0..rows.len()).filter(|row| !bit(&results.undone, *row));
    for row in done.clone() {
        let got = Ok(match element {
            _ if !bit(&results.valid, row) => Value::NULL,
            Element::Bool => Value::bool(bit(&results.values, row)),
            Element::Int => Value::int(results.values[row] as i64),
            Element::Float => Value::float(f64::from_bits(results.values[row])),
        });
        let expected = interpret(ir, &cx, &rows[row]).map(|value| match value.as_number() {
            Some(number) if element == Element::Float => Value::float(number),
            _ => value,
        });
        assert!(same(&got, &expected), "{got:?}, not {expected:?}, for {:?} in\n{ir}", rows[row]);
    }
    done.count()
}

fn pairs(cx: &Context, types: [Types; 2]) -> Vec<[Value<'_>; 2]> {
    let values = witnesses(cx);
    let of = |side: usize| values.iter().copied().filter(move |value| value.is(types[side]));
    of(0).flat_map(|left| of(1).map(move |right| [left, right])).collect()
}

fn check_functions(ir: &Ir, operands: [Operand; 2]) {
    let cx = Context::new(Limits::default());
    let types = operands.map(Operand::types);
    let native = NativeProgram::compile(ir).unwrap();
    let has_unboxed = operands.iter().any(|operand| matches!(operand, Unboxed(_)));
    let scalar = has_unboxed.then(|| ScalarFunction::compile(ir, &types, false).unwrap()).flatten();
    for args in pairs(&cx, types) {
        let expected = interpret(ir, &cx, &args);
        let quick = scalar.as_ref().and_then(|scalar| scalar.call(registers(types, args)));
        for got in [Some(native.run(&cx, &args)), quick.map(Ok)].into_iter().flatten() {
            assert!(same(&got, &expected), "{got:?}, not {expected:?}, for {args:?} in\n{ir}");
        }
    }
}

fn check_binary(op: Binary, pairs: &[[Operand; 2]]) {
    let build =
        |builder: &mut Builder, [left, right]: [NodeId; 2]| builder.binary(op, left, right, SPAN);
    let vectorized: usize = pairs.iter().map(|operands| check(*operands, build)).sum();
    let is_bitwise = matches!(op, Binary::Arith(op, _) if !op.takes_floats());
    assert!(vectorized > 0 || is_bitwise, "no kernel did a row of {op:?}");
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
fn a_scalar_function_gives_up_on_an_argument_of_another_type() {
    let operands = [Tagged(Types::STRING), Constant(Value::string("abc"))];
    let equal = Binary::Compare(CompareOp::Eq, Comparison::Identical);
    let ir = program(operands, |builder, [left, right]| builder.binary(equal, left, right, SPAN));
    let types = operands.map(Operand::types);
    let function = ScalarFunction::compile(&ir, &types, false).unwrap().unwrap();
    let call = |text| function.call(registers(types, [text, Value::NULL])).and_then(Value::as_bool);
    assert_eq!([Value::string("abc"), Value::float(1.5)].map(call), [Some(true), None]);
}

#[test]
fn arithmetic_on_doubles() {
    use ArithOp::*;
    let by = |divisor| [FLOAT, Constant(Value::float(divisor))];
    for rule in double_rules() {
        for op in [Add, Mul, Div, Rem] {
            check_binary(
                Binary::Arith(op, rule),
                &[
                    [ANY, ANY],
                    [INT, FLOAT],
                    [BOOL, ANY],
                    by(-0.0),
                    by(97.0),
                    by(0.5),
                    [INT, Constant(Value::float(7.0))],
                ],
            );
        }
        for op in [Sub, FloorDiv, Pow, Min, Max, Lesser, Greater] {
            check_binary(Binary::Arith(op, rule), &[[FLOAT, Tagged(Types::NUMBER | Types::NULL)]]);
        }
        for op in [Min, Max] {
            check_binary(Binary::Arith(op, rule), &[by(0.0), by(-0.0), by(1.0)]);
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
            pairs.extend([[INT, Constant(Value::float(63.0))], [Constant(Value::int(-1)), INT]]);
            if matches!(rule, Identical | Deep) && !op.is_equality() {
                continue;
            }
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
            check([operand, Constant(Value::NULL)], |builder, [operand, _]| {
                builder.unary(op, operand, SPAN)
            });
        }
    }
}
