//! What a condition tells of the code that runs only if it holds, or only if it does not.

use exprism_ir::{Ir, LogicOp, Node, NodeId, VarId};
use exprism_runtime::Types;
use exprism_runtime::ops::{Binary, CompareOp, Comparison, Unary};
use foldhash::HashMap;

use super::Translator;
use crate::code::Step;
use crate::domain::Domain;
use crate::kinds::Kinds;
use crate::path::Access;
use crate::type_tests::type_test;

/// No more nodes of one condition are looked at, so that the walk stays linear.
const MAX_NODES: usize = 32;

/// A path from a variable, or from the record.
type PathKey = (Option<VarId>, Vec<Step>);

/// The paths that are known to lead to something other than `null`, each with a count of the
/// assumptions that say so.
#[derive(Default)]
pub(super) struct PresentPaths(HashMap<PathKey, usize>);

impl PresentPaths {
    /// How many of `steps` from `base` are known to find something.
    pub fn known_steps(&self, ir: &Ir, base: NodeId, steps: &[Step]) -> usize {
        let Some(root) = root_of(ir, base).filter(|_| !self.0.is_empty()) else { return 0 };
        let is_known =
            |count: &usize| self.0.get(&(root, steps[..*count].to_vec())).is_some_and(|n| *n > 0);
        (1..=steps.len()).take_while(is_known).count()
    }
}

/// What [`Translator::assume`] changed, for [`Translator::retract`].
#[derive(Default)]
pub(super) struct Assumptions {
    domains: Vec<(VarId, Domain)>,
    paths: Vec<PathKey>,
}

impl Translator<'_> {
    /// Calls `translate` for code that runs only if the truth of `condition` is `holds`.
    pub(super) fn assuming<T>(
        &mut self,
        condition: NodeId,
        holds: bool,
        translate: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut assumptions = Assumptions::default();
        self.assume(condition, holds, &mut assumptions);
        let result = translate(self);
        self.retract(assumptions);
        result
    }

    pub(super) fn assume(&mut self, condition: NodeId, holds: bool, made: &mut Assumptions) {
        let (ir, mut pending) = (self.ir, vec![(condition, holds)]);
        for _ in 0..MAX_NODES {
            let Some((node, holds)) = pending.pop() else { return };
            match ir[node] {
                Node::Unary { op: Unary::Not, operand } => pending.push((operand, !holds)),
                Node::Unary { op: Unary::Truthy(_), operand } => pending.push((operand, holds)),
                Node::Logic { op, left, right, .. } if holds == (op == LogicOp::And) => {
                    pending.extend([(right, holds), (left, holds)])
                }
                Node::Unary { op: Unary::Is(types), operand } => {
                    if let Some((_, kinds)) = type_test(ir, node) {
                        self.narrow(operand, if holds { kinds } else { !kinds }, made);
                    } else if !holds && Types::NULLISH.within(types) {
                        self.assume_present(operand, made);
                    }
                }
                Node::Binary { op: Binary::Compare(op, rule), left, right } if op.is_equality() => {
                    let is_equal = holds == (op == CompareOp::Eq);
                    for (value, other) in [(left, right), (right, left)] {
                        // Under the one rule left out, `null` equals 0.
                        let rules_out_null =
                            ir.constant(other).is_some_and(|one| one.is(Types::NULL) != is_equal);
                        if rules_out_null && rule != Comparison::Numeric {
                            self.assume_present(value, made);
                        }
                    }
                }
                // No language takes `null` for true.
                _ if holds => self.assume_present(node, made),
                _ => {}
            }
        }
    }

    pub(super) fn retract(&mut self, made: Assumptions) {
        for (var, domain) in made.domains.into_iter().rev() {
            self.variables.entry(var).and_modify(|binding| binding.fragment.domain = domain);
        }
        for path in made.paths {
            self.present_paths.0.entry(path).and_modify(|count| *count -= 1);
        }
    }

    /// Assumes that `node` has one of `kinds`, if it is a variable.
    fn narrow(&mut self, node: NodeId, kinds: Kinds, made: &mut Assumptions) {
        if let Node::Var(var) = self.ir[node]
            && let Some(binding) = self.variables.get_mut(&var)
        {
            let narrowed = binding.fragment.domain.only(kinds | Kinds::HOLDS_NON_FINITE);
            made.domains.push((var, std::mem::replace(&mut binding.fragment.domain, narrowed)));
        }
    }

    /// Assumes that `node` is not `null`, if it is a variable or a path; so neither is any value on
    /// the way to it.
    fn assume_present(&mut self, mut node: NodeId, made: &mut Assumptions) {
        // Front ends turn an undefined field into `null` in this way.
        if let Node::Coalesce { value, fallback, .. } = self.ir[node]
            && self.ir.types(fallback) == Types::NULL
        {
            node = value;
        } else if self.ir.types(node).overlaps(Types::UNDEFINED) {
            return;
        }
        let mut steps = Vec::new();
        while let Some((access, base)) =
            Access::of(self.ir, node).filter(|_| steps.len() < MAX_NODES)
        {
            steps.insert(0, access.step());
            node = base;
        }
        let Some(root) = root_of(self.ir, node) else { return };
        self.narrow(node, !Kinds::NULLISH, made);
        for count in 1..=steps.len() {
            let path = (root, steps[..count].to_vec());
            *self.present_paths.0.entry(path.clone()).or_default() += 1;
            made.paths.push(path);
        }
    }
}

/// The variable that `node` reads, or none for the record; none at all for any other node.
fn root_of(ir: &Ir, node: NodeId) -> Option<Option<VarId>> {
    match ir[node] {
        Node::Input => Some(None),
        Node::Var(var) => Some(Some(var)),
        _ => None,
    }
}
