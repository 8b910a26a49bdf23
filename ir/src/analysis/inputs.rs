//! The fields that a program reads, as a person would list them: each with the type that its use
//! implies, and whether the program is ready for its absence.

use std::collections::BTreeMap;

use exprism_runtime::builtins::Reads;
use exprism_runtime::ops::{ArithOp, Arithmetic, Binary, Unary};
use exprism_runtime::{Name, Shape, ShapeId, Span, Types, deeper};

use super::Reading;
use crate::{Ir, LogicOp, LoopKind, Node, NodeId, VarId};

/// One step of a path into a record.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// Into a field.
    Field(Name),
    /// Into each element.
    Elements,
}

/// One place of the record whose value a program uses.
#[derive(Clone, Debug)]
pub struct InputUse {
    /// The place.
    pub place: ShapeId,
    /// The way there; empty for the record itself.
    pub path: Vec<Step>,
    /// The types that all its uses are meant for; any JSON if they do not tell, or disagree.
    pub implied: Types,
    /// Whether the program has a default or a test for its absence.
    pub optional: bool,
    /// Where it is first read.
    pub span: Span,
}

impl InputUse {
    /// The path as people write it: `customer.age`, `items[].price`.
    pub fn path_text(&self) -> String {
        let mut text = String::new();
        for (position, step) in self.path.iter().enumerate() {
            match step {
                Step::Field(name) => {
                    text.extend([if position > 0 { "." } else { "" }, name.as_str()])
                }
                Step::Elements => text.push_str("[]"),
            }
        }
        text
    }
}

/// The places that `ir` uses, in the order in which it first reads them. A place that is only
/// stepped through on the way to others is left out.
pub fn inputs(ir: &Ir, reading: &Reading) -> Vec<InputUse> {
    let unknown = vec![Types::ANY; ir.variable_count()];
    let mut walk = Walk {
        ir,
        reading,
        tallies: BTreeMap::new(),
        wanted: unknown.clone(),
        wanted_elements: unknown,
    };
    walk.visit(ir.root(), Use::Value(Types::ANY));
    let parents = reading.shape.parents();
    let ancestry =
        |place| std::iter::successors(parents.get(&place), |(parent, _)| parents.get(parent));
    let listed = walk.tallies.iter().filter(|(place, tally)| {
        let shape = reading.shape.at(**place);
        shape.is_whole()
            || tally.as_value
            || shape.fields().len() == 0 && shape.elements().is_none()
    });
    let describe = |(place, tally): (&ShapeId, &Tally)| {
        let step =
            |(_, name): &(_, Option<&Name>)| name.cloned().map_or(Step::Elements, Step::Field);
        let mut path: Vec<_> = ancestry(*place).map(step).collect();
        path.reverse();
        let parent_is_guarded = ancestry(*place).any(|(parent, _)| {
            parents.contains_key(parent)
                && walk.tallies.get(parent).is_some_and(|up| up.guarded || up.tested)
        });
        InputUse {
            place: *place,
            path,
            implied: if tally.implied.is_empty() { Types::JSON } else { tally.implied },
            optional: tally.guarded || tally.tested && tally.as_value || parent_is_guarded,
            span: tally.span,
        }
    };
    listed.map(describe).collect()
}

/// What a node's parent does with its value.
#[derive(Clone, Copy)]
enum Use {
    /// Computes with it, expecting one of these types.
    Value(Types),
    /// The same, having a default for it.
    Defaulted(Types),
    /// Tests its type, or whether it is null.
    Guard,
    /// Tests its truth.
    Condition,
    /// Only passes through it.
    Transit,
}

struct Tally {
    implied: Types,
    as_value: bool,
    guarded: bool,
    tested: bool,
    span: Span,
}

struct Walk<'a> {
    ir: &'a Ir,
    reading: &'a Reading,
    tallies: BTreeMap<ShapeId, Tally>,
    /// For each variable, the types that its uses are meant for.
    wanted: Vec<Types>,
    /// The same for its elements.
    wanted_elements: Vec<Types>,
}

impl Walk<'_> {
    fn note(&mut self, place: ShapeId, usage: Use, span: Span) {
        let first =
            Tally { implied: Types::JSON, as_value: false, guarded: false, tested: false, span };
        let tally = self.tallies.entry(place).or_insert(first);
        if let Use::Value(types) | Use::Defaulted(types) = usage {
            tally.implied = tally.implied & types;
            tally.as_value = true;
        }
        tally.guarded |= matches!(usage, Use::Defaulted(_) | Use::Guard);
        tally.tested |= matches!(usage, Use::Condition);
    }

    /// Passes what a loop does with its items on to the fields that a list was made of.
    fn want_elements(&mut self, list: NodeId, types: Types) {
        let ir = self.ir;
        match ir[list] {
            _ if types == Types::ANY => {}
            Node::Var(var) => narrow(&mut self.wanted_elements, var, types),
            Node::Keep { value, .. } => self.want_elements(value, types),
            Node::Array(ref elements) => {
                for mut element in elements.iter().copied() {
                    while let Node::Coalesce { value, .. } = ir[element] {
                        element = value;
                    }
                    if let Some(place) = self.reading.named_place(element) {
                        self.note(place, Use::Value(types), ir.span(element));
                    }
                }
            }
            _ => {}
        }
    }

    /// Whether `then` is a field that is read only if `condition` finds an object to read it from.
    fn is_member_or_else(&self, condition: NodeId, then: NodeId) -> bool {
        matches!(self.ir[condition], Node::Unary { op: Unary::Is(Types::OBJECT), operand }
            if self.reading.named_place(operand).is_some_and(|place| place != Shape::ROOT))
            && self.reading.named_place(then).is_some()
    }

    fn visit(&mut self, id: NodeId, usage: Use) {
        if let Some(place) = self.reading.named_place(id) {
            self.note(place, usage, self.ir.span(id));
        }
        deeper(|| self.visit_operands(id, usage));
    }

    fn visit_operands(&mut self, id: NodeId, usage: Use) {
        let ir = self.ir;
        let defaulted = match usage {
            Use::Value(types) | Use::Defaulted(types) => Use::Defaulted(types),
            _ => Use::Guard,
        };
        match ir[id] {
            Node::Field { base, .. } => self.visit(base, Use::Transit),
            Node::Var(var) => {
                if let Use::Value(types) | Use::Defaulted(types) = usage {
                    narrow(&mut self.wanted, var, types);
                }
            }
            Node::Let { var, value, body } => {
                let is_alias = self.reading.named_place(value).is_some();
                let bound = match is_alias {
                    true => Use::Transit,
                    false if replaces_nan(ir, var, body) => Use::Defaulted(Types::ANY),
                    false => Use::Value(Types::ANY),
                };
                self.visit(value, bound);
                self.visit(body, usage);
                self.want_elements(value, self.wanted_elements[var.index()]);
            }
            Node::Unary { op, operand } => self.visit(operand, unary_use(op, usage)),
            Node::Binary { op, left, right } => {
                self.visit(left, binary_use(op, ir.types(right)));
                self.visit(right, binary_use(op, ir.types(left)));
            }
            Node::Logic { op, left, right, .. } => {
                let is_operand = matches!(usage, Use::Value(types) | Use::Defaulted(types)
                    if !types.overlaps(Types::BOOL));
                let gives_default =
                    op == LogicOp::Or && (is_operand || ir.constant(right).is_some());
                self.visit(left, if gives_default { defaulted } else { Use::Condition });
                self.visit(right, logic_use(usage));
            }
            Node::Coalesce { value, on, fallback } => {
                self.visit(value, if on.overlaps(Types::NULLISH) { defaulted } else { usage });
                self.visit(fallback, usage);
            }
            Node::If { condition, then, otherwise } => {
                self.visit(condition, Use::Condition);
                let is_probe = self.is_member_or_else(condition, then);
                self.visit(then, if is_probe { defaulted } else { usage });
                self.visit(otherwise, usage);
            }
            Node::Try { body, handler, .. } => {
                self.visit(body, defaulted);
                self.visit(handler, usage);
            }
            Node::Loop(ref pass) => {
                self.visit(pass.source, Use::Value(Types::ARRAY));
                if let LoopKind::Reduce { initial, .. } = pass.kind {
                    self.visit(initial, Use::Value(Types::ANY));
                }
                self.visit(pass.body, Use::Value(Types::ANY));
                self.want_elements(pass.source, self.wanted[pass.item.index()]);
            }
            Node::Call { builtin, ref args } => {
                for (position, arg) in args.iter().enumerate() {
                    let is_text = matches!(builtin.reads, Reads::Search { needle, haystack, .. }
                        if position == needle && is_list_of_strings(ir, args[haystack]));
                    self.visit(
                        *arg,
                        Use::Value(if is_text { Types::STRING } else { builtin.param(position) }),
                    );
                }
            }
            ref node => {
                node.for_each_operand(|operand, _| self.visit(operand, Use::Value(Types::ANY)))
            }
        }
    }
}

/// Whether `body` gives `var` if that equals itself, and else something other than null.
fn replaces_nan(ir: &Ir, var: VarId, body: NodeId) -> bool {
    let is_var = |node: NodeId| matches!(ir[node], Node::Var(read) if read == var);
    let Node::If { condition, then, otherwise } = ir[body] else { return false };
    matches!(ir[condition], Node::Binary { left, right, .. } if is_var(left) && is_var(right))
        && is_var(then)
        && !ir.types(otherwise).within(Types::NULLISH)
}

fn is_list_of_strings(ir: &Ir, node: NodeId) -> bool {
    let elements = ir.constant(node).and_then(|list| list.as_array()).unwrap_or_default();
    !elements.is_empty() && elements.iter().all(|element| element.is(Types::STRING))
}

fn narrow(wanted: &mut [Types], var: VarId, types: Types) {
    wanted[var.index()] = wanted[var.index()] & types;
}

/// The last operand of `and` or `or` is a condition like the others, unless its value is wanted as
/// something in particular.
fn logic_use(usage: Use) -> Use {
    if matches!(usage, Use::Value(Types::ANY)) { Use::Condition } else { usage }
}

fn unary_use(op: Unary, usage: Use) -> Use {
    let narrowed = |types| match usage {
        Use::Defaulted(wanted) => Use::Defaulted(wanted & types),
        Use::Value(wanted) => Use::Value(wanted & types),
        Use::Guard => Use::Defaulted(types),
        Use::Condition | Use::Transit => Use::Value(types),
    };
    match op {
        Unary::ToNumber(_) if matches!(usage, Use::Defaulted(Types::ANY)) => {
            Use::Defaulted(Types::NUMBER)
        }
        Unary::ToNumber(_) | Unary::Math(..) => Use::Value(Types::NUMBER),
        Unary::Truthy(truth) if truth.can_fail(Types::ANY) => Use::Value(Types::BOOL),
        Unary::Truthy(_) | Unary::Not => Use::Condition,
        Unary::Is(types) if types.overlaps(Types::NULLISH) => Use::Guard,
        Unary::Is(_) => Use::Transit,
        Unary::Expect(types, _) => narrowed(types),
        Unary::Declared(declared) => narrowed(Types::of_input(declared)),
    }
}

/// The use of one operand, when the other has one of the types `other`.
fn binary_use(op: Binary, other: Types) -> Use {
    let other_is = |types| !other.is_empty() && other.within(types);
    match op {
        Binary::Arith(ArithOp::Add, Arithmetic::Typed)
            if !other_is(Types::NUMBER | Types::DECIMAL) =>
        {
            Use::Value(if other_is(Types::STRING) {
                Types::ANY
            } else {
                Types::NUMBER | Types::STRING | Types::CONTAINER
            })
        }
        Binary::Arith(ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor, _) => {
            Use::Value(Types::INT | Types::BOOL)
        }
        Binary::Arith(..) => Use::Value(Types::NUMBER),
        Binary::Compare(..) if other_is(Types::NULLISH) => Use::Guard,
        Binary::Compare(..) if other_is(Types::STRING) => Use::Value(Types::STRING),
        Binary::Compare(..) if other_is(Types::BOOL) => Use::Value(Types::BOOL),
        Binary::Compare(op, _) if op.is_equality() && !other_is(Types::NUMBER | Types::NULL) => {
            Use::Value(Types::ANY)
        }
        Binary::Compare(..) => Use::Value(Types::NUMBER),
    }
}
