//! The fields that a program reads, and the types that a caller declares for them.

use std::collections::HashSet;
use std::ops::Range;

use exprism_frontends::{Dialect, Lowered, did_you_mean};
use exprism_ir::analysis::{self, InputUse, Reading, Step};
use exprism_ir::{Ir, Node, passes};
use exprism_runtime::ops::{Arithmetic, Binary, Unary};
use exprism_runtime::{Diagnostic, ErrorKind, InputType, ShapeId, Types};

/// A field that a program reads.
///
/// ```
/// let text = "sum(items[*].price) - (coupon || `0`)";
/// let inputs = exprism::compile(text, exprism::Dialect::JmesPath)?.inputs();
/// let paths: Vec<_> = inputs.iter().map(|input| input.path()).collect();
/// assert_eq!(paths, ["items", "items[].price", "coupon"]);
/// assert_eq!(inputs[1].fields().collect::<Vec<_>>(), ["items"]);
/// assert_eq!(inputs[2].implied_type(), "number");
/// assert!(inputs[2].is_optional());
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Input {
    path: String,
    usage: InputUse,
    is_coerced: bool,
    is_ordered: bool,
}

impl Input {
    /// The way to it: `customer.age`, or `items[].price` through each element of an array. It is
    /// empty if the program uses the record as a whole.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The names on the way to it, up to the first array. Unlike [`Self::path`], this keeps apart
    /// names that have dots in them.
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        self.steps().map_while(|step| step)
    }

    /// All the way to it: a name, or `None` for each element of an array.
    ///
    /// ```
    /// let inputs = exprism::compile("a[*].b", exprism::Dialect::JmesPath)?.inputs();
    /// assert_eq!(inputs[1].steps().collect::<Vec<_>>(), [Some("a"), None, Some("b")]);
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn steps(&self) -> impl Iterator<Item = Option<&str>> {
        self.usage.path.iter().map(|step| match step {
            Step::Field(name) => Some(name.as_str()),
            Step::Elements => None,
        })
    }

    /// Whether the program makes a number of it without failing, even of text that spells none.
    ///
    /// ```
    /// let rule = exprism::compile(r#"{"*": [{"var": "a"}, 2]}"#, exprism::Dialect::JsonLogic)?;
    /// assert!(rule.inputs()[0].is_coerced());
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn is_coerced(&self) -> bool {
        self.is_coerced
    }

    /// Whether the program may sort it as text, or compare it by `<` and the like with a timestamp
    /// in UTC. Such text is out of order where fractions of a second differ in length.
    pub fn is_ordered(&self) -> bool {
        self.is_ordered
    }

    /// The type that its use implies, for a person to read: `number`, `string|array`, `any`.
    pub fn implied_type(&self) -> String {
        type_name(self.usage.implied)
    }

    /// Whether the program has a default or a test for its absence.
    pub fn is_optional(&self) -> bool {
        self.usage.optional
    }

    /// The bytes of the program's text that first read it.
    pub fn span(&self) -> Range<usize> {
        self.usage.span.range()
    }
}

/// `types` as users know them, to whom undefined is `null`.
pub(crate) fn type_name(types: Types) -> String {
    let types = (types - Types::UNDEFINED) | Types::NULL.when(types.overlaps(Types::UNDEFINED));
    if Types::JSON.within(types) { "any".to_owned() } else { types.to_string() }
}

pub(crate) fn result_type(ir: &Ir, dialect: Dialect) -> String {
    let types = ir.types(ir.root());
    type_name(types | Types::NUMBER.when(types.overlaps(Types::NUMBER) && !dialect.has_integers()))
}

/// The places of the record that are made numbers of, whatever is there, with no test of type.
fn coerced_places(ir: &Ir, reading: &Reading) -> HashSet<ShapeId> {
    let place = |mut operand| {
        while let Node::Coalesce { value, .. } = ir[operand] {
            operand = value;
        }
        reading.named_place(operand)
    };
    let (mut coerced, mut tested) = (HashSet::new(), HashSet::new());
    for (_, node) in ir.nodes() {
        let rule = match *node {
            Node::Unary { op: Unary::ToNumber(rule), .. } => rule,
            Node::Unary { op: Unary::Math(_, Arithmetic::Double(rule)), .. }
            | Node::Binary { op: Binary::Arith(_, Arithmetic::Double(rule)), .. } => rule.operands,
            Node::Unary { op: Unary::Is(types), operand } => {
                tested.extend(
                    place(operand).filter(|_| types.overlaps(Types::NUMBER | Types::STRING)),
                );
                continue;
            }
            _ => continue,
        };
        if !rule.can_fail(Types::STRING) {
            node.for_each_operand(|operand, _| coerced.extend(place(operand)));
        }
    }
    &coerced - &tested
}

pub(crate) fn list(ir: &Ir, reading: &Reading) -> Vec<Input> {
    let coerced = coerced_places(ir, reading);
    let ordered = crate::ordering::ordered_places(ir, reading);
    let input = |usage: InputUse| Input {
        path: usage.path_text(),
        is_coerced: coerced.contains(&usage.place),
        is_ordered: ordered.contains(&usage.place),
        usage,
    };
    analysis::inputs(ir, reading).into_iter().map(input).collect()
}

/// Puts the `declared` types in the program, and warns of each that it has no use for.
pub(crate) fn declare(lowered: &mut Lowered, declared: &[(String, InputType)]) {
    let reading = Reading::of(&lowered.ir);
    let inputs = list(&lowered.ir, &reading);
    let mut places = Vec::new();
    for (path, declared) in declared {
        let (wanted, places_before) = (without_brackets(path), places.len());
        let named = inputs.iter().filter(|input| {
            input.path.ends_with(']') == path.ends_with(']')
                && without_brackets(&input.path) == wanted
        });
        places.extend(named.map(|input| (input.usage.place, *declared)));
        if places.len() == places_before {
            let help = did_you_mean(path, inputs.iter().map(Input::path));
            let message =
                format!("a type is declared for `{path}`, which the program does not read");
            let warning = Diagnostic::new(ErrorKind::UndefinedVariable, message);
            lowered.warnings.push(warning.with_help(help));
        }
    }
    lowered.ir = passes::declare(&lowered.ir, &reading, &places.into_iter().collect());
}

/// `items[].price`, `items[*].price` and `items.price` name the same input.
fn without_brackets(path: &str) -> String {
    path.replace("[*]", "").replace("[]", "")
}
