//! The kinds that the uses of a value imply, which are its ordinary ones.
//!
//! All uses of one field of the record are combined.

use std::sync::Arc;

use exprism_ir::analysis::Reading;
use exprism_ir::{Ir, Node, NodeId, VarId};
use exprism_runtime::builtins::Builtin;
use exprism_runtime::ops::Unary;
use exprism_runtime::{Name, ShapeId};
use foldhash::{HashMap, HashSet};

use super::inference::infer;
use super::searches::search_results;
use super::usage::Use;
use crate::code::Step;
use crate::kinds::Kinds;
use crate::path::Access;
use crate::schema::Schema;

/// The uses of each value of one program.
pub(crate) struct Uses {
    pub(super) reading: Reading,
    /// None for a node that is expected not to run.
    pub(super) nodes: Vec<Option<Use>>,
    pub(super) places: HashMap<ShapeId, Use>,
    pub(super) variables: Vec<Use>,
    pub(super) read_counts: Vec<usize>,
    /// The variables that hold the elements of loops.
    pub(super) elements: HashSet<VarId>,
    is_search_result: Vec<bool>,
    /// The nodes that are steps on the way to an optional one.
    before_optional: HashSet<NodeId>,
    /// The fields of the record itself that are optional, or have an optional field within them.
    optional_roots: HashSet<Name>,
    /// The schema of each place of the record that has one.
    schemas: HashMap<ShapeId, Arc<Schema>>,
    /// Whether a field of the record has a declared type, and so is promised to be there.
    pub has_declared_field: bool,
}

impl Uses {
    /// `keeps_guards` says that the type tests that front ends add will be written. The builtins of
    /// `array_only` take arrays and strings, and are expected to be given arrays.
    pub fn of(
        ir: &Ir,
        schema: Option<&Arc<Schema>>,
        keeps_guards: bool,
        array_only: &[&'static Builtin],
    ) -> Self {
        let reading = Reading::of(ir);
        let mut uses = Self {
            schemas: schema.map(|schema| schema.of_places(ir, &reading)).unwrap_or_default(),
            reading,
            has_declared_field: ir.nodes().any(|(_, node)| declares_field(ir, node)),
            is_search_result: search_results(ir),
            before_optional: HashSet::default(),
            optional_roots: HashSet::default(),
            nodes: vec![None; ir.node_count()],
            places: HashMap::default(),
            variables: vec![Use::ANY; ir.variable_count()],
            read_counts: vec![0; ir.variable_count()],
            elements: HashSet::default(),
        };
        infer(ir, &mut uses, keeps_guards, array_only);
        uses.mark_optional_paths(ir);
        uses
    }

    fn mark_optional_paths(&mut self, ir: &Ir) {
        // A node comes after its base, so this goes from the end of each path to its start.
        for (id, _) in ir.nodes().rev() {
            let Some((access, base)) = Access::of(ir, id) else { continue };
            if !self.is_optional(id) && !self.leads_to_optional(id) {
                continue;
            }
            match (&ir[base], access) {
                (Node::Input, Access::Field(name, _)) => self.optional_roots.insert(name),
                _ => Access::of(ir, base).is_some() && self.before_optional.insert(base),
            };
        }
    }

    fn usage(&self, node: NodeId) -> Use {
        let place = self.reading.place(node).and_then(|place| self.places.get(&place));
        place.copied().or(self.nodes[node.index()]).unwrap_or(Use::ANY)
    }

    /// The kinds that `node` has on an ordinary record, if it is a part of that and is there.
    pub fn of_node(&self, node: NodeId) -> Kinds {
        let implied = self.usage(node).kinds() | Kinds::NULL.when(self.is_optional(node));
        self.schema(node).map_or(implied, |schema| schema.kinds().ordinary_among(implied))
    }

    /// Whether a record in which `node` finds nothing, at any step of its path, is ordinary.
    pub fn is_optional(&self, node: NodeId) -> bool {
        self.usage(node).is_optional || self.is_search_result[node.index()]
    }

    /// Whether `node` is a step before the last of a path that is optional.
    pub fn leads_to_optional(&self, node: NodeId) -> bool {
        self.before_optional.contains(&node)
    }

    /// Whether `node` has a use, as the branches that the translation leaves out do not.
    pub fn is_visited(&self, node: NodeId) -> bool {
        self.nodes[node.index()].is_some()
    }

    /// Whether the field of the record that `step` reads is on the way to an optional one.
    pub fn is_optional_root(&self, step: &Step) -> bool {
        matches!(step, Step::Key(name) if self.optional_roots.contains(name))
    }

    /// What the schema says of `node`, if it is a part of the record.
    pub fn schema(&self, node: NodeId) -> Option<&Arc<Schema>> {
        self.schemas.get(&self.reading.named_place(node)?)
    }

    pub fn reading(&self) -> &Reading {
        &self.reading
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

/// Whether `node` declares the type of a path that starts at the record.
fn declares_field(ir: &Ir, node: &Node) -> bool {
    let Node::Unary { op: Unary::Declared(_), operand } = *node else { return false };
    let base_of = |node: &NodeId| Some(Access::of(ir, *node)?.1);
    std::iter::successors(base_of(&operand), base_of).any(|base| matches!(ir[base], Node::Input))
}
