//! Finding the use of each value. Uses flow from the root to the leaves.

use exprism_ir::{Branch, Ir, LogicOp, Loop, LoopKind, Node, NodeId, VarId};
use exprism_runtime::builtins::{Builtin, Reads, typed};
use exprism_runtime::ops::Binary;
use exprism_runtime::{Name, Types, deeper};
use foldhash::HashMap;

use super::Uses;
use super::usage::{COMPARED, CONDITION, JOINED, NUMBER, TEXT, Use, binary_use, like, unary_use};
use crate::function::Function;
use crate::kinds::Kinds;
use crate::type_tests::{type_tests, wraps_scalar_in_array};
use crate::word::Word;

/// Adds to `uses` those of all of `ir`. The other arguments are those of [`Uses::of`].
pub(super) fn infer(ir: &Ir, uses: &mut Uses, keeps_guards: bool, array_only: &[&'static Builtin]) {
    let (apparent_types, members) = (apparent_types(ir), HashMap::default());
    Inference { ir, uses, keeps_guards, array_only, apparent_types, members }
        .visit(ir.root(), Use::ANY);
}

struct Inference<'a> {
    ir: &'a Ir,
    uses: &'a mut Uses,
    keeps_guards: bool,
    array_only: &'a [&'static Builtin],
    apparent_types: Vec<Types>,
    /// The use of each field that is read of a variable.
    members: HashMap<(VarId, Name), Use>,
}

impl Inference<'_> {
    /// The use of a value that is meant to be like that of `node`.
    fn like(&self, node: NodeId) -> Use {
        like(self.apparent_types[node.index()])
    }

    fn visit(&mut self, id: NodeId, usage: Use) {
        self.uses.nodes[id.index()] = Some(usage);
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
                let Node::Object(members) = &ir[value] else {
                    return self.visit(value, self.uses.variables[var.index()]);
                };
                for (name, member) in members {
                    let usage = self.members.get(&(var, name.clone()));
                    self.visit(*member, usage.copied().unwrap_or(Use::ANY));
                }
            }
            Node::Field { base, ref name, lookup } => {
                if let Node::Var(var) = ir[base] {
                    let known = self.members.entry((var, name.clone())).or_insert(Use::ANY);
                    *known = known.and(usage);
                }
                // A field `0` or `length` that can reach into an array is meant to, but the record
                // itself and what has further fields have no length.
                let is_key = name.as_str() == "length"
                    && (matches!(ir[base], Node::Input)
                        || usage
                            .implied_kinds()
                            .is_some_and(|kinds| !kinds.intersects(Kinds::NUMBERS)));
                let is_array = lookup.reach.goes_past_objects(name.as_str()) && !is_key;
                let objects = Kinds::OBJECT | Kinds::EMPTY_OBJECT;
                self.visit(base, Use::of(if is_array { Kinds::ORDINARY_LISTS } else { objects }));
            }
            Node::Unary { op, operand } => self.visit(operand, unary_use(op, usage)),
            Node::Binary { op, left, right } => {
                for (operand, other) in [(left, right), (right, left)] {
                    let is_optional = ir.types(other) == Types::NULL
                        && matches!(op, Binary::Compare(op, _) if op.is_equality());
                    self.visit(
                        operand,
                        Use { is_optional, ..binary_use(op, self.like(other), usage) },
                    );
                }
            }
            Node::Logic { op, truth, left, right } => {
                let condition = if truth.can_fail(Types::ANY) { COMPARED } else { CONDITION };
                let passed_on = if op == LogicOp::Or { usage } else { Use::ANY };
                self.visit(left, passed_on.and(condition));
                self.visit(right, usage.and(COMPARED));
            }
            Node::Coalesce { fallback, .. }
                if ir.expected_branch(id) == Some(Branch::Second) && !self.keeps_guards =>
            {
                self.visit(fallback, usage)
            }
            Node::Coalesce { value, on, fallback } => {
                let is_default =
                    on.overlaps(Types::NULLISH) && !ir.types(fallback).within(Types::NULLISH);
                // A default says more of a field than a use that takes nearly anything.
                let hinted = self.like(fallback).implied_kinds().unwrap_or(usage.hinted);
                self.visit(
                    value,
                    Use { hinted, is_optional: usage.is_optional || is_default, ..usage },
                );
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
