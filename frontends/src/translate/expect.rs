//! What makes a record ordinary: the kinds that each use of a value implies.

use exprism_ir::analysis::Reading;
use exprism_ir::{Ir, LogicOp, Loop, LoopKind, Node, NodeId, VarId};
use exprism_runtime::builtins::{Builtin, Reads};
use exprism_runtime::ops::{ArithOp, Arithmetic, Binary, Truthiness, Unary};
use exprism_runtime::{ShapeId, Types, deeper};
use foldhash::HashMap;

use super::guard::{Guard, lists_a_scalar};
use super::kinds::Kinds;

const CONDITION: Use = Use { is_tested: true, ..Use::ANY };
const NUMBER: Use = Use::of(Kinds::USUAL_NUMBERS);
const TEXT: Use = Use::of(Kinds::USUAL_TEXTS);
/// Without another use to say that it is a number, a float with no fraction is not expected.
const JOINED: Use = Use::hint(Kinds::USUAL_TEXTS.union(Kinds::INT).union(Kinds::FRACTION));

/// What the uses of one value imply.
#[derive(Clone, Copy)]
struct Use {
    implied: Kinds,
    /// What to expect if nothing is implied.
    hinted: Kinds,
    /// Whether it is a condition or tested for equality, and so a scalar if nothing is hinted.
    is_tested: bool,
    /// Whether what is said of an array's elements is known only of one of them.
    is_of_one: bool,
    /// Whether it is meant for arrays too, which a test does not then rule out.
    takes_arrays: bool,
}

impl Use {
    const ANY: Self = Self::of(Kinds::USUAL);

    const fn of(implied: Kinds) -> Self {
        Self {
            implied,
            hinted: Kinds::USUAL,
            is_tested: false,
            is_of_one: false,
            takes_arrays: false,
        }
    }

    const fn hint(hinted: Kinds) -> Self {
        Self { hinted, ..Self::ANY }
    }

    /// Both; where they contradict each other, the first.
    fn and(self, other: Self) -> Self {
        let both = |one: Kinds, other| if one.intersects(other) { one & other } else { one };
        Self {
            implied: both(self.implied, other.implied),
            hinted: both(self.hinted, other.hinted),
            is_tested: self.is_tested || other.is_tested,
            is_of_one: self.is_of_one || other.is_of_one,
            takes_arrays: self.takes_arrays || other.takes_arrays,
        }
    }

    fn kinds(self) -> Kinds {
        let is_scalar = self.is_tested && !self.takes_arrays && self.hinted == Kinds::USUAL;
        self.sort().unwrap_or(if is_scalar { Kinds::USUAL_SCALARS } else { self.hinted })
    }

    /// What is implied, if anything is.
    fn sort(self) -> Option<Kinds> {
        Some(self.implied).filter(|implied| *implied != Kinds::USUAL)
    }

    /// The use of what is either an array that is used so, or one of its elements.
    fn of_array_or_element(self) -> Self {
        let either = (self.kinds() & Kinds::USUAL_LISTS) | (self.kinds().elements() - Kinds::NULL);
        let hinted = if self.is_of_one { Kinds::USUAL } else { either };
        Self { is_of_one: self.is_of_one, takes_arrays: true, ..Self::hint(hinted) }
    }

    /// The use of each element of an array that is used so.
    fn of_element(self) -> Self {
        if self.is_of_one { Self::ANY } else { Self::of(self.kinds().elements()) }
    }

    /// The use of an array whose elements are used so.
    fn of_array(self) -> Self {
        Self::of(self.kinds().lists())
    }
}

pub(super) struct Expectations<'a> {
    ir: &'a Ir,
    reading: Reading,
    nodes: Vec<Use>,
    places: HashMap<ShapeId, Use>,
    variables: Vec<Use>,
    reads: Vec<usize>,
    /// Whether the guards that front ends add will be written.
    keeps_guards: bool,
    /// The builtins that take arrays and strings, and are expected to be given arrays.
    on_arrays: &'a [&'static str],
    /// For each node, the types that the program shows it to be meant to have.
    clues: Vec<Types>,
}

impl<'a> Expectations<'a> {
    pub fn of(ir: &'a Ir, keeps_guards: bool, on_arrays: &'a [&'static str]) -> Self {
        let mut all = Self {
            ir,
            reading: Reading::of(ir),
            nodes: vec![Use::ANY; ir.node_count()],
            places: HashMap::default(),
            variables: vec![Use::ANY; ir.variable_count()],
            reads: vec![0; ir.variable_count()],
            keeps_guards,
            on_arrays,
            clues: clues(ir),
        };
        all.visit(ir.root(), Use::ANY);
        all
    }

    /// The kinds that `node` has on an ordinary record, if it is a part of that.
    pub fn of_node(&self, node: NodeId) -> Kinds {
        let place = self.reading.place(node).and_then(|place| self.places.get(&place));
        place.unwrap_or(&self.nodes[node.index()]).kinds()
    }

    pub fn of_variable(&self, var: VarId) -> Kinds {
        self.variables[var.index()].kinds()
    }

    /// How many times the translation will read `var`, about.
    pub fn reads(&self, var: VarId) -> usize {
        self.reads[var.index()]
    }

    fn like(&self, node: NodeId) -> Use {
        like(self.clues[node.index()])
    }

    fn visit(&mut self, id: NodeId, usage: Use) {
        self.nodes[id.index()] = usage;
        if let Some(place) = self.reading.place(id) {
            self.places.entry(place).and_modify(|known| *known = known.and(usage)).or_insert(usage);
        }
        deeper(|| self.visit_operands(id, usage));
    }

    fn visit_operands(&mut self, id: NodeId, usage: Use) {
        let ir = self.ir;
        match ir[id] {
            Node::Var(var) => {
                self.variables[var.index()] = self.variables[var.index()].and(usage);
                self.reads[var.index()] += 1;
            }
            Node::Let { var, value, body } => {
                self.visit(body, usage);
                self.visit(value, self.variables[var.index()]);
            }
            Node::Field { base, ref name, lookup } => {
                let is_root = matches!(ir[base], Node::Input);
                let lists = Kinds::USUAL_LISTS
                    .when(!is_root && lookup.reach.goes_past_objects(name.as_str()));
                self.visit(base, Use::of(Kinds::OBJECT | lists));
            }
            Node::Unary { op, operand } => self.visit(operand, unary_use(op, usage)),
            Node::Binary { op, left, right } => {
                self.visit(left, binary_use(op, self.like(right), usage));
                self.visit(right, binary_use(op, self.like(left), usage));
            }
            Node::Logic { op, left, right, .. } => {
                let passed_on = if op == LogicOp::Or { usage } else { Use::ANY };
                self.visit(left, passed_on.and(CONDITION));
                self.visit(right, usage.and(CONDITION));
            }
            Node::Coalesce { value, fallback, .. } => {
                // A default says more of a field than a use that takes nearly anything.
                let hinted = self.like(fallback).sort().unwrap_or(usage.hinted);
                self.visit(value, Use { hinted, ..usage });
                self.visit(fallback, usage);
            }
            Node::If { condition, then, otherwise } if lists_a_scalar(ir, then, otherwise) => {
                self.visit(condition, Use::ANY);
                self.visit(then, usage.of_array_or_element());
            }
            Node::If { condition, then, otherwise } => {
                let skipped = Guard::of(ir, id)
                    .and_then(|guard| guard.expected)
                    .filter(|_| !self.keeps_guards);
                match skipped {
                    Some(holds) => self.visit(if holds { then } else { otherwise }, usage),
                    None => {
                        self.visit(condition, Use::ANY);
                        self.visit(then, usage);
                        self.visit(otherwise, usage);
                    }
                }
            }
            Node::Array(ref elements) => {
                elements.iter().for_each(|element| self.visit(*element, usage.of_element()));
            }
            Node::Loop(ref pass) => self.visit_loop(pass, usage),
            Node::Call { builtin, ref args } => self.visit_call(builtin, args, usage),
            ref node => node.for_each_operand(|operand, _| self.visit(operand, Use::ANY)),
        }
    }

    fn visit_loop(&mut self, pass: &Loop, usage: Use) {
        let element = Use::of(usage.kinds().elements());
        let item = &mut self.variables[pass.item.index()];
        match pass.kind {
            LoopKind::Filter => *item = element,
            LoopKind::Find => *item = usage,
            _ => {}
        }
        match pass.kind {
            LoopKind::Map => self.visit(pass.body, element),
            // A projection is written to drop nulls.
            LoopKind::Project => self.visit(pass.body, Use::of(element.implied | Kinds::NULL)),
            LoopKind::Reduce { initial, accumulator } => {
                self.visit(pass.body, usage.and(like(self.ir.types(initial))));
                self.visit(initial, self.variables[accumulator.index()]);
            }
            _ => self.visit(pass.body, Use::ANY),
        }
        self.visit(pass.source, self.variables[pass.item.index()].of_array());
    }

    fn visit_call(&mut self, builtin: &Builtin, args: &[NodeId], usage: Use) {
        let ir = self.ir;
        if let ("flatten", Node::Array(parts)) =
            (builtin.name, &ir[args.first().copied().unwrap_or(ir.root())])
        {
            return parts.iter().for_each(|part| self.visit(*part, usage.of_array_or_element()));
        }
        for (position, arg) in args.iter().enumerate() {
            let declared = Use::of(Kinds::of_types(builtin.param(position)) & Kinds::USUAL);
            let usage = match (builtin.name, position, builtin.reads) {
                (.., Reads::Search { needle, haystack, .. }) if position == needle => {
                    let listed = ir.constant(args[haystack]).map(|all| match all.as_array() {
                        Some(all) => all.iter().fold(Types::NONE, |types, one| types | one.tag()),
                        None => Types::STRING,
                    });
                    like(listed.unwrap_or(Types::ANY))
                        .and(Use::hint(Kinds::USUAL_SCALARS - Kinds::NULL))
                }
                (.., Reads::Search { needle, .. }) => {
                    let needle = self.like(args[needle]).kinds();
                    Use::hint(needle.lists() | needle & Kinds::USUAL_TEXTS)
                }
                ("concat_script" | "concat_json" | "concat_list", ..) => JOINED,
                ("unwrap_sole" | "sort_keys" | "sort_members", ..) => usage,
                ("unwrap_array" | "reverse" | "rest" | "unique", ..) => usage
                    .and(declared)
                    .and(Use::of(Kinds::USUAL - Kinds::OBJECT - Kinds::EMPTY_OBJECT)),
                ("element" | "element_checked" | "first", 0, _) => {
                    Use { is_of_one: true, ..usage.of_array() }
                }
                ("greatest" | "least", ..)
                    if self.lists_text(*arg) || usage.implied == TEXT.implied =>
                {
                    TEXT.of_array()
                }
                ("greatest" | "least" | "sort_alike", ..) => Use::hint(NUMBER.of_array().implied),
                ("average", ..) => NUMBER.of_array(),
                ("join_strings", 1, _) => TEXT.of_array(),
                ("join_json", 0, _) => JOINED.of_array(),
                ("substring" | "text_bytes", 0, _) => TEXT,
                ("substring", ..) | ("element_checked", 1, _) => Use::of(Kinds::INT),
                ("length", ..) => Use::hint(Kinds::USUAL_LISTS | Kinds::USUAL_TEXTS),
                ("size" | "slice_stepped", 0, _) => {
                    Use::of(Kinds::USUAL_LISTS | Kinds::USUAL_TEXTS)
                }
                ("property_names" | "step_members" | "step_elements" | "step_sequences", 0, _) => {
                    Use::of(Kinds::OBJECT)
                }
                ("step_members" | "step_elements" | "step_sequences", ..) => TEXT,
                _ => declared,
            };
            let usage = if usage.implied.is_empty() { Use::ANY } else { usage };
            let arrays = Some(usage.kinds() & Kinds::USUAL_LISTS)
                .filter(|arrays| !arrays.is_empty() && self.on_arrays.contains(&builtin.name));
            self.visit(*arg, arrays.map_or(usage, Use::hint));
        }
    }

    /// Whether `node` is an array that is written out, with a string in it.
    fn lists_text(&self, node: NodeId) -> bool {
        let is_text = |element: &NodeId| self.like(*element).implied == TEXT.implied;
        matches!(&self.ir[node], Node::Array(elements) if elements.iter().any(is_text))
    }
}

/// A choice between a value of one sort and one of which nothing is known is meant to have that sort.
fn clues(ir: &Ir) -> Vec<Types> {
    let mut clues = Vec::<Types>::with_capacity(ir.node_count());
    for (id, node) in ir.nodes() {
        let choices = match *node {
            Node::If { then, otherwise, .. } => [then, otherwise],
            Node::Coalesce { value, fallback, .. } => [value, fallback],
            Node::Let { body, .. } => [body; 2],
            _ => {
                clues.push(ir.types(id));
                continue;
            }
        };
        let known = choices.iter().map(|choice| clues[choice.index()]);
        let known = known.filter(|types| !(Types::JSON - Types::NULL).within(*types));
        clues.push(known.reduce(|one, other| one | other).unwrap_or(ir.types(id)));
    }
    clues
}

/// The use of a value that is meant to be like one of `types`; any, if those are of several sorts.
fn like(types: Types) -> Use {
    let kinds = Kinds::of_types(types - Types::NULLISH).families() & Kinds::USUAL;
    let is_one_sort = [Kinds::NUMBERS, Kinds::TEXTS, Kinds::BOOL, Kinds::LISTS, Kinds::OBJECTS]
        .iter()
        .any(|sort| sort.contains(kinds));
    if is_one_sort && !kinds.is_empty() { Use::of(kinds) } else { Use::ANY }
}

fn unary_use(op: Unary, usage: Use) -> Use {
    match op {
        Unary::ToNumber(_) | Unary::Math(..) => NUMBER,
        Unary::Truthy(Truthiness::BoolOnly | Truthiness::OnlyTrue) | Unary::Not => {
            Use::of(Kinds::BOOL)
        }
        Unary::Truthy(_) => CONDITION,
        Unary::Is(_) => Use::ANY,
        Unary::Expect(types, _) => Use::of(Kinds::of_types(types) & Kinds::USUAL).and(usage),
        Unary::Declared(_) => usage,
    }
}

/// The use of one operand, when what is like the other has the use `other`.
fn binary_use(op: Binary, other: Use, usage: Use) -> Use {
    let is_unknown = other.implied == Kinds::USUAL;
    match op {
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if other.implied == TEXT.implied => JOINED,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if other.implied == Kinds::BOOL => TEXT,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if !is_unknown => other,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if usage.implied == TEXT.implied => TEXT,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) => Use::hint(Kinds::USUAL_NUMBERS),
        Binary::Arith(ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor, _) => other,
        Binary::Arith(_, Arithmetic::Typed) if other.implied == TEXT.implied => TEXT,
        Binary::Arith(..) => NUMBER,
        Binary::Compare(..) if !is_unknown => other,
        Binary::Compare(op, _) if op.is_equality() => CONDITION,
        Binary::Compare(..) => Use::hint(Kinds::USUAL_NUMBERS),
    }
}
