//! Building a program, operands first. Each node's facts are inferred as it is added, so a front
//! end can ask what it has built.

use std::ops::Deref;

use exprism_runtime::builtins::Builtin;
use exprism_runtime::ops::{Binary, Lookup, Truthiness, Unary};
use exprism_runtime::{Fault, Name, OwnedValue, Span, Types, Value};

use crate::program::Entry;
use crate::{
    Branch, Conventions, Ir, LogicOp, Loop, LoopKind, Node, NodeId, NonArray, VarId, Variable,
};

/// A name or a message is stored and compared at the cost of a node for every this many bytes.
const BYTES_PER_NODE: usize = 64;

/// A program under construction. It dereferences to the part that exists.
#[derive(Debug)]
pub struct Builder {
    ir: Ir,
    /// What long names and messages add to the count of nodes.
    text_weight: usize,
}

/// A value that is computed once and then used any number of times, until [`Builder::unbind`].
#[derive(Clone, Copy, Debug)]
#[must_use = "`Builder::unbind` puts the binding in the program"]
pub struct Binding {
    /// A leaf that gives the value.
    pub leaf: NodeId,
    /// The variable and its value, unless the value was a leaf already.
    variable: Option<(VarId, NodeId)>,
}

/// A loop whose body is being built, until [`Builder::end_loop`].
#[derive(Clone, Copy, Debug)]
pub struct LoopScope {
    /// Holds the element.
    pub item: VarId,
    /// Holds its position.
    pub index: VarId,
    source: NodeId,
    weight_before: usize,
}

impl Deref for Builder {
    type Target = Ir;
    fn deref(&self) -> &Ir {
        &self.ir
    }
}

impl Builder {
    /// An empty program with room for about `nodes` nodes.
    pub fn new(conventions: Conventions, nodes: usize) -> Self {
        let entries = Vec::with_capacity(nodes);
        let ir = Ir { entries, variables: Vec::new(), root: NodeId(0), conventions };
        Self { ir, text_weight: 0 }
    }

    /// The size so far, as limits count it: the nodes, and more for each long name or message.
    pub fn weight(&self) -> usize {
        self.node_count() + self.text_weight
    }

    /// The program whose result is `root`.
    pub fn finish(self, root: NodeId) -> Ir {
        let ir = Ir { root, ..self.ir };
        debug_assert_eq!(crate::verify(&ir), Ok(()), "\n{ir}");
        ir
    }

    /// Adds any node.
    pub fn push(&mut self, node: Node, span: Span) -> NodeId {
        if let Node::Assign { var, value } | Node::Return { label: var, value } = node {
            let facts = self.facts(value);
            let variable = &mut self.ir.variables[var.index()];
            variable.types |= facts.types;
            variable.holds_json &= facts.holds_json;
        }
        self.text_weight += match &node {
            Node::Field { name, .. } => name.as_str().len() / BYTES_PER_NODE,
            Node::Fail(fault) => fault.text_bytes() / BYTES_PER_NODE,
            _ => 0,
        };
        let facts = crate::infer::infer(&self.ir, &node);
        self.ir.entries.push(Entry { node, span, facts, expected_branch: None });
        NodeId(self.ir.entries.len() as u32 - 1)
    }

    /// Sets the [expected branch](Ir::expected_branch) of `node`, and returns `node`.
    pub fn expect_branch(&mut self, node: NodeId, branch: Branch) -> NodeId {
        self.ir.entries[node.index()].expected_branch = Some(branch);
        node
    }

    /// Adds a variable.
    pub fn declare(&mut self, variable: Variable) -> VarId {
        let name_bytes = variable.name.as_ref().map_or(0, |name| name.as_str().len());
        self.text_weight += name_bytes / BYTES_PER_NODE;
        self.ir.variables.push(variable);
        VarId(self.ir.variables.len() as u32 - 1)
    }

    /// Adds an immutable variable that is given values of these types.
    pub fn variable(&mut self, types: Types) -> VarId {
        self.declare(Variable { name: None, types, holds_json: false, mutable: false })
    }

    /// Adds a variable that starts with the value of `value`.
    pub fn variable_for(&mut self, value: NodeId, name: Option<Name>, mutable: bool) -> VarId {
        let facts = self.facts(value);
        self.declare(Variable { name, types: facts.types, holds_json: facts.holds_json, mutable })
    }

    /// Adds the label of an [`Node::Escape`].
    pub fn label(&mut self) -> VarId {
        self.declare(Variable { name: None, types: Types::NONE, holds_json: true, mutable: false })
    }

    /// Gives `var` the name that it has in the source.
    pub fn name_variable(&mut self, var: VarId, name: &str) {
        self.ir.variables[var.index()].name = Some(Name::new(name));
    }

    /// A copy of `value`.
    pub fn literal(&mut self, value: Value<'_>, span: Span) -> NodeId {
        self.push(Node::Const(OwnedValue::new(value)), span)
    }

    /// A double.
    pub fn float(&mut self, number: f64, span: Span) -> NodeId {
        self.literal(Value::float(number), span)
    }

    /// A read of `var`.
    pub fn read(&mut self, var: VarId, span: Span) -> NodeId {
        self.push(Node::Var(var), span)
    }

    /// The leaf `leaf` again, at another place in the source.
    pub fn repeat(&mut self, leaf: NodeId, span: Span) -> NodeId {
        debug_assert!(self[leaf].is_leaf());
        self.push(self[leaf].clone(), span)
    }

    /// Computes `value` once, for many uses. `name` is its name in the source.
    pub fn bind(&mut self, value: NodeId, name: Option<&str>) -> Binding {
        if self.is_trivial(value) && name.is_none() {
            return Binding { leaf: value, variable: None };
        }
        let var = self.variable_for(value, name.map(Name::new), false);
        Binding { leaf: self.read(var, self.span(value)), variable: Some((var, value)) }
    }

    /// `body`, run after the bound value. Bindings end in the reverse of their order.
    pub fn unbind(&mut self, binding: Binding, body: NodeId) -> NodeId {
        let Some((var, value)) = binding.variable else { return body };
        self.push(Node::Let { var, value, body }, self.span(value).to(self.span(body)))
    }

    /// `then`, after running `first` for its failure or effects, if it can have any.
    pub fn after(&mut self, first: NodeId, then: NodeId) -> NodeId {
        if self.facts(first).is_droppable() {
            return then;
        }
        let var = self.variable_for(first, None, false);
        self.push(Node::Let { var, value: first, body: then }, self.span(first).to(self.span(then)))
    }

    /// The field `name` of `base`.
    pub fn field(&mut self, base: NodeId, name: &str, lookup: Lookup, span: Span) -> NodeId {
        self.push(Node::Field { base, name: Name::new(name), lookup }, span)
    }

    /// `op` of `operand`.
    pub fn unary(&mut self, op: Unary, operand: NodeId, span: Span) -> NodeId {
        self.push(Node::Unary { op, operand }, span)
    }

    /// Whether `operand` counts as true; `operand` itself if it is a boolean.
    pub fn truthy(&mut self, truth: Truthiness, operand: NodeId) -> NodeId {
        if self.types(operand).within(Types::BOOL) {
            return operand;
        }
        self.unary(Unary::Truthy(truth), operand, self.span(operand))
    }

    /// `op` of `left` and `right`.
    pub fn binary(&mut self, op: Binary, left: NodeId, right: NodeId, span: Span) -> NodeId {
        self.push(Node::Binary { op, left, right }, span)
    }

    /// `left` and, or or, `right`: one of the two, by the truth of `left`.
    pub fn logic(
        &mut self,
        op: LogicOp,
        truth: Truthiness,
        [left, right]: [NodeId; 2],
        span: Span,
    ) -> NodeId {
        self.push(Node::Logic { op, truth, left, right }, span)
    }

    /// `value`, or `fallback` if `value` has one of the types `on`.
    pub fn coalesce(&mut self, value: NodeId, on: Types, fallback: NodeId, span: Span) -> NodeId {
        self.push(Node::Coalesce { value, on, fallback }, span)
    }

    /// `then` or `otherwise`, by a boolean.
    pub fn branch(
        &mut self,
        condition: NodeId,
        then: NodeId,
        otherwise: NodeId,
        span: Span,
    ) -> NodeId {
        self.push(Node::If { condition, then, otherwise }, span)
    }

    /// A call of `builtin`; its sole argument, if the types show that it would give that back.
    pub fn call(&mut self, builtin: &'static Builtin, args: &[NodeId], span: Span) -> NodeId {
        match *args {
            [only] if self.types(only).within(builtin.unchanged) => only,
            _ => self.push(Node::Call { builtin, args: args.into() }, span),
        }
    }

    /// An array of `elements`: a constant, if they are constants and no containers.
    pub fn array(&mut self, elements: &[NodeId], span: Span) -> NodeId {
        let flat = |element: &NodeId| self.constant(*element).filter(|c| !c.is(Types::CONTAINER));
        let node = match elements.iter().map(flat).collect::<Option<Vec<_>>>() {
            Some(constants) => Node::Const(OwnedValue::new(Value::array(&constants))),
            None => Node::Array(elements.into()),
        };
        self.push(node, span)
    }

    /// Fails with `fault` if it is reached.
    pub fn fail(&mut self, fault: Fault, span: Span) -> NodeId {
        self.push(Node::Fail(fault.at(span)), span)
    }

    /// Declares the variables of a loop over `source`. The body is built next.
    pub fn begin_loop(&mut self, source: NodeId) -> LoopScope {
        let facts = self.facts(source);
        let item = self.declare(Variable {
            name: None,
            types: facts.content_types(),
            holds_json: facts.holds_json,
            mutable: false,
        });
        let index = self.variable(Types::INT);
        LoopScope { item, index, source, weight_before: self.weight() }
    }

    /// The loop, now that its body is built. A `Reduce`'s accumulator can be a
    /// [variable](Self::variable) of any type; folding narrows it.
    pub fn end_loop(
        &mut self,
        scope: LoopScope,
        kind: LoopKind,
        non_array: NonArray,
        body: NodeId,
        span: Span,
    ) -> NodeId {
        let LoopScope { item, index, source, weight_before } = scope;
        let steps = (1 + (self.weight() - weight_before) / Loop::NODES_PER_STEP) as u32;
        self.push(
            Node::Loop(Box::new(Loop { kind, source, non_array, item, index, body, steps })),
            span,
        )
    }
}
