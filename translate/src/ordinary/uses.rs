//! The kinds that the uses of a value imply, which are its ordinary ones.
//!
//! Uses flow from the root to the leaves, and all uses of one field of the record are combined.

use exprism_ir::analysis::Reading;
use exprism_ir::{Branch, Ir, LogicOp, Loop, LoopKind, Node, NodeId, VarId};
use exprism_runtime::builtins::{Builtin, Reads, typed};
use exprism_runtime::ops::{ArithOp, Arithmetic, Binary, Truthiness, Unary};
use exprism_runtime::{ShapeId, Types, deeper};
use foldhash::{HashMap, HashSet};

use crate::function::Function;
use crate::kinds::Kinds;
use crate::type_tests::{type_tests, wraps_scalar_in_array};
use crate::word::Word;

const CONDITION: Use = Use { is_tested: true, ..Use::ANY };
const NUMBER: Use = Use::of(Kinds::ORDINARY_NUMBERS);
const TEXT: Use = Use::of(Kinds::ORDINARY_TEXTS);
/// Without another use to say that it is a number, a float with no fraction is not expected.
const JOINED: Use = Use::hint(Kinds::ORDINARY_TEXTS.union(Kinds::INT).union(Kinds::FRACTION));

/// What the uses of one value imply.
#[derive(Clone, Copy)]
struct Use {
    /// The kinds that the uses are meant for.
    implied: Kinds,
    /// What to expect if nothing is implied.
    hinted: Kinds,
    /// Whether it is a condition or tested for equality, and so a scalar if nothing is hinted.
    is_tested: bool,
    /// Whether it is an array that is indexed, so that its use implies nothing of its other elements.
    is_indexed: bool,
    /// Whether it is meant for arrays too, which a test does not then rule out.
    takes_arrays: bool,
}

impl Use {
    const ANY: Self = Self::of(Kinds::ORDINARY);

    const fn of(implied: Kinds) -> Self {
        Self {
            implied,
            hinted: Kinds::ORDINARY,
            is_tested: false,
            is_indexed: false,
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
            is_indexed: self.is_indexed || other.is_indexed,
            takes_arrays: self.takes_arrays || other.takes_arrays,
        }
    }

    fn kinds(self) -> Kinds {
        let is_scalar = self.is_tested && !self.takes_arrays && self.hinted == Kinds::ORDINARY;
        self.implied_kinds().unwrap_or(if is_scalar {
            Kinds::ORDINARY_SCALARS
        } else {
            self.hinted
        })
    }

    /// What is implied, if anything is.
    fn implied_kinds(self) -> Option<Kinds> {
        Some(self.implied).filter(|implied| *implied != Kinds::ORDINARY)
    }

    /// The use of what is either an array that is used so, or one of its elements.
    fn of_array_or_element(self) -> Self {
        let either =
            (self.kinds() & Kinds::ORDINARY_LISTS) | (self.kinds().elements() - Kinds::NULL);
        let hinted = if self.is_indexed { Kinds::ORDINARY } else { either };
        Self { is_indexed: self.is_indexed, takes_arrays: true, ..Self::hint(hinted) }
    }

    /// The use of each element of an array that is used so.
    fn of_element(self) -> Self {
        if self.is_indexed { Self::ANY } else { Self::of(self.kinds().elements()) }
    }

    /// The use of an array whose elements are used so.
    fn of_array(self) -> Self {
        Self::of(self.kinds().lists())
    }
}

/// The uses of each value of one program.
pub(crate) struct Uses {
    reading: Reading,
    nodes: Vec<Use>,
    places: HashMap<ShapeId, Use>,
    variables: Vec<Use>,
    read_counts: Vec<usize>,
    /// The variables that hold the elements of loops.
    elements: HashSet<VarId>,
}

impl Uses {
    /// `keeps_guards` says that the type tests that front ends add will be written. The builtins of
    /// `array_only` take arrays and strings, and are expected to be given arrays.
    pub fn of(ir: &Ir, keeps_guards: bool, array_only: &[&'static Builtin]) -> Self {
        let uses = Self {
            reading: Reading::of(ir),
            nodes: vec![Use::ANY; ir.node_count()],
            places: HashMap::default(),
            variables: vec![Use::ANY; ir.variable_count()],
            read_counts: vec![0; ir.variable_count()],
            elements: HashSet::default(),
        };
        let apparent_types = apparent_types(ir);
        let mut inference = Inference { ir, uses, keeps_guards, array_only, apparent_types };
        inference.visit(ir.root(), Use::ANY);
        inference.uses
    }

    /// The kinds that `node` has on an ordinary record, if it is a part of that.
    pub fn of_node(&self, node: NodeId) -> Kinds {
        let place = self.reading.place(node).and_then(|place| self.places.get(&place));
        place.unwrap_or(&self.nodes[node.index()]).kinds()
    }

    pub fn of_variable(&self, var: VarId) -> Kinds {
        self.variables[var.index()].kinds()
    }

    pub fn is_element(&self, var: VarId) -> bool {
        self.elements.contains(&var)
    }

    /// About how many times the translation will read `var`.
    pub fn read_count(&self, var: VarId) -> usize {
        self.read_counts[var.index()]
    }
}

struct Inference<'a> {
    ir: &'a Ir,
    uses: Uses,
    keeps_guards: bool,
    array_only: &'a [&'static Builtin],
    apparent_types: Vec<Types>,
}

impl Inference<'_> {
    /// The use of a value that is meant to be like that of `node`.
    fn like(&self, node: NodeId) -> Use {
        like(self.apparent_types[node.index()])
    }

    fn visit(&mut self, id: NodeId, usage: Use) {
        self.uses.nodes[id.index()] = usage;
        if let Some(place) = self.uses.reading.place(id) {
            self.uses
                .places
                .entry(place)
                .and_modify(|known| *known = known.and(usage))
                .or_insert(usage);
        }
        deeper(|| self.visit_operands(id, usage));
    }

    fn visit_operands(&mut self, id: NodeId, usage: Use) {
        let ir = self.ir;
        match ir[id] {
            Node::Var(var) => {
                self.uses.variables[var.index()] = self.uses.variables[var.index()].and(usage);
                self.uses.read_counts[var.index()] += 1;
            }
            Node::Let { var, value, body } => {
                self.visit(body, usage);
                self.visit(value, self.uses.variables[var.index()]);
            }
            Node::Field { base, ref name, lookup } => {
                let is_root = matches!(ir[base], Node::Input);
                let lists = Kinds::ORDINARY_LISTS
                    .when(!is_root && lookup.reach.goes_past_objects(name.as_str()));
                self.visit(base, Use::of(Kinds::OBJECT | Kinds::EMPTY_OBJECT | lists));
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
                let hinted = self.like(fallback).implied_kinds().unwrap_or(usage.hinted);
                self.visit(value, Use { hinted, ..usage });
                self.visit(fallback, usage);
            }
            Node::If { condition, then, otherwise }
                if wraps_scalar_in_array(ir, then, otherwise) =>
            {
                self.visit(condition, Use::ANY);
                self.visit(then, usage.of_array_or_element());
            }
            Node::If { condition, then, otherwise } => {
                let is_left_out =
                    |_: &Branch| !self.keeps_guards && type_tests(ir, condition).is_some();
                match ir.expected_branch(id).filter(is_left_out) {
                    Some(Branch::First) => self.visit(then, usage),
                    Some(Branch::Second) => self.visit(otherwise, usage),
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
        self.uses.elements.insert(pass.item);
        let element = Use::of(usage.kinds().elements());
        let item = &mut self.uses.variables[pass.item.index()];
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
                self.visit(initial, self.uses.variables[accumulator.index()]);
            }
            _ => self.visit(pass.body, Use::ANY),
        }
        self.visit(pass.source, self.uses.variables[pass.item.index()].of_array());
    }

    fn visit_call(&mut self, builtin: &'static Builtin, args: &[NodeId], usage: Use) {
        if Function::of(builtin) == Some(Function::Flatten)
            && let Node::Array(parts) = &self.ir[args[0]]
        {
            return parts.iter().for_each(|part| self.visit(*part, usage.of_array_or_element()));
        }
        for (position, arg) in args.iter().enumerate() {
            let usage = self.argument_use(builtin, args, position, usage);
            let usage = if usage.implied.is_empty() { Use::ANY } else { usage };
            let arrays = Some(usage.kinds() & Kinds::ORDINARY_LISTS)
                .filter(|arrays| !arrays.is_empty() && self.array_only.contains(&builtin));
            self.visit(*arg, arrays.map_or(usage, Use::hint));
        }
    }

    /// The use of the argument at `position`, in a call whose result has `usage`.
    fn argument_use(&self, builtin: &Builtin, args: &[NodeId], position: usize, usage: Use) -> Use {
        use Function::*;
        if let Reads::Search { needle, haystack, .. } = builtin.reads {
            return match position == needle {
                true => self.needle_use(args[haystack]),
                false => {
                    let needle = self.like(args[needle]).kinds();
                    Use::hint(needle.lists() | needle & Kinds::ORDINARY_TEXTS)
                }
            };
        }
        let accepted = Use::of(Kinds::of_types(builtin.param(position)) & Kinds::ORDINARY);
        let Some(function) = Function::of(builtin) else { return accepted };
        let sequences = Kinds::ORDINARY_LISTS | Kinds::ORDINARY_TEXTS;
        match (function, position) {
            (Concat | ConcatList, _) => JOINED,
            (UnwrapSole | SortKeys, _) => usage,
            (UnwrapArray | Reverse | Rest | Word(self::Word::Unique), _) => {
                usage.and(accepted).and(Use::of(Kinds::ORDINARY - Kinds::OBJECTS))
            }
            (Element | First, 0) => Use { is_indexed: true, ..usage.of_array() },
            (Element, _) if *builtin == typed::ELEMENT_CHECKED => Use::of(Kinds::INT),
            (Greatest | Least, _)
                if self.lists_text(args[position]) || usage.implied == TEXT.implied =>
            {
                TEXT.of_array()
            }
            (Greatest | Least | Sort, _) => Use::hint(NUMBER.of_array().implied),
            (Average, _) => NUMBER.of_array(),
            (JoinStrings, 1) => TEXT.of_array(),
            (JoinJson, 0) => JOINED.of_array(),
            (Substring | TextBytes, 0) => TEXT,
            (Substring, _) => Use::of(Kinds::INT),
            (Length, _) => Use::hint(sequences),
            (Size | Slice, 0) => Use::of(sequences),
            (PropertyNames | PathStep, 0) => Use::of(Kinds::OBJECT),
            (PathStep, _) => TEXT,
            _ => accepted,
        }
    }

    /// The use of what is looked for in `haystack`: a scalar, of the type of a constant's elements.
    fn needle_use(&self, haystack: NodeId) -> Use {
        let listed = self.ir.constant(haystack).map(|all| match all.as_array() {
            Some(all) => all.iter().fold(Types::NONE, |types, one| types | one.tag()),
            None => Types::STRING,
        });
        like(listed.unwrap_or(Types::ANY)).and(Use::hint(Kinds::ORDINARY_SCALARS - Kinds::NULL))
    }

    /// Whether `node` is an array that is written out, with a string in it.
    fn lists_text(&self, node: NodeId) -> bool {
        let is_text = |element: &NodeId| self.like(*element).implied == TEXT.implied;
        matches!(&self.ir[node], Node::Array(elements) if elements.iter().any(is_text))
    }
}

/// The types that each node is meant to have. They are its inferred types, except that a choice
/// between a value of known type and one of unknown type is meant to have the known one.
fn apparent_types(ir: &Ir) -> Vec<Types> {
    let mut apparent_types = Vec::<Types>::with_capacity(ir.node_count());
    for (id, node) in ir.nodes() {
        let choices = match *node {
            Node::If { then, otherwise, .. } => [then, otherwise],
            Node::Coalesce { value, fallback, .. } => [value, fallback],
            Node::Let { body, .. } => [body; 2],
            _ => {
                apparent_types.push(ir.types(id));
                continue;
            }
        };
        let known = choices.iter().map(|choice| apparent_types[choice.index()]);
        let known = known.filter(|types| !(Types::JSON - Types::NULL).within(*types));
        apparent_types.push(known.reduce(|one, other| one | other).unwrap_or(ir.types(id)));
    }
    apparent_types
}

/// The use of a value that is meant to be like one of `types`; any, if those are of several types.
fn like(types: Types) -> Use {
    let kinds = Kinds::of_types(types - Types::NULLISH).families() & Kinds::ORDINARY;
    let is_one_type = [Kinds::NUMBERS, Kinds::TEXTS, Kinds::BOOL, Kinds::LISTS, Kinds::OBJECTS]
        .iter()
        .any(|family| family.contains(kinds));
    if is_one_type && !kinds.is_empty() { Use::of(kinds) } else { Use::ANY }
}

fn unary_use(op: Unary, usage: Use) -> Use {
    match op {
        Unary::ToNumber(_) | Unary::Math(..) => NUMBER,
        Unary::Truthy(Truthiness::BoolOnly | Truthiness::OnlyTrue) | Unary::Not => {
            Use::of(Kinds::BOOL)
        }
        Unary::Truthy(_) => CONDITION,
        Unary::Is(_) => Use::ANY,
        Unary::Expect(types, _) => Use::of(Kinds::of_types(types) & Kinds::ORDINARY).and(usage),
        Unary::Declared(_) => usage,
    }
}

/// The use of one operand, when what is like the other has the use `other`.
fn binary_use(op: Binary, other: Use, usage: Use) -> Use {
    let is_unknown = other.implied == Kinds::ORDINARY;
    match op {
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if other.implied == TEXT.implied => JOINED,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if other.implied == Kinds::BOOL => TEXT,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if !is_unknown => other,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) if usage.implied == TEXT.implied => TEXT,
        Binary::Arith(ArithOp::Add, Arithmetic::Typed) => Use::hint(Kinds::ORDINARY_NUMBERS),
        Binary::Arith(ArithOp::BitAnd | ArithOp::BitOr | ArithOp::BitXor, _) => other,
        Binary::Arith(_, Arithmetic::Typed) if other.implied == TEXT.implied => TEXT,
        Binary::Arith(..) => NUMBER,
        Binary::Compare(..) if !is_unknown => other,
        Binary::Compare(op, _) if op.is_equality() => CONDITION,
        Binary::Compare(..) => Use::hint(Kinds::ORDINARY_NUMBERS),
    }
}
