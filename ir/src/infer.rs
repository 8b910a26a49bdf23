//! Type inference: what is known of a node, from what is known of its operands.

use exprism_runtime::Types;
use exprism_runtime::builtins::Reads;
use exprism_runtime::ops::{Prediction, Unary};

use crate::{Ir, LogicOp, Loop, LoopKind, Node, NodeId, NonArray, VarId};

/// What is known of a node before the program runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facts {
    /// The types that it can have; none if it never gives a value.
    pub types: Types,
    /// Whether it can fail, other than by passing a limit.
    pub can_fail: bool,
    /// Whether it can assign, return, call the host or read the clock.
    pub has_effects: bool,
    /// Whether, if it is a container, it holds only JSON at every depth.
    pub holds_json: bool,
    /// One more than the lowest variable that it reads; 0 if it reads an argument.
    oldest_read: u32,
}

impl Facts {
    /// Whether leaving it out changes nothing, when its value is not needed.
    pub const fn is_droppable(self) -> bool {
        !self.can_fail && !self.has_effects
    }

    /// The types of its elements or members.
    pub const fn content_types(self) -> Types {
        if self.holds_json { Types::JSON } else { Types::ANY }
    }

    /// Whether it reads no argument and no variable numbered below `first_own`.
    pub(crate) const fn reads_only_from(self, first_own: usize) -> bool {
        self.oldest_read as usize > first_own
    }
}

/// A node's own part of its facts.
struct Own {
    result: Prediction,
    holds_json: bool,
}

impl Own {
    /// A value made by the node itself.
    fn made(result: Prediction) -> Self {
        Self { result, holds_json: false }
    }

    fn of_types(types: Types) -> Self {
        Self::made(Prediction::new(types, false))
    }

    fn json(result: Prediction) -> Self {
        Self { result, holds_json: true }
    }

    /// The value of `node`, where it has one of `types`.
    fn part_of(ir: &Ir, node: NodeId, types: Types) -> Self {
        let facts = ir.facts(node);
        Self { holds_json: facts.holds_json, ..Self::of_types(facts.types & types) }
    }

    fn of_node(ir: &Ir, node: NodeId) -> Self {
        Self::part_of(ir, node, Types::ANY)
    }

    fn container(ir: &Ir, types: Types, items: impl IntoIterator<Item = NodeId>) -> Self {
        let is_json = |item| ir.facts(item).holds_json && ir.types(item).within(Types::JSON);
        Self { holds_json: items.into_iter().all(is_json), ..Self::of_types(types) }
    }

    fn of_variable(ir: &Ir, var: VarId) -> Self {
        Self { holds_json: ir[var].holds_json, ..Self::of_types(ir[var].types) }
    }

    fn or(self, other: Self) -> Self {
        let json = |own: &Self| own.holds_json || !own.result.types.overlaps(Types::CONTAINER);
        let types = self.result.types | other.result.types;
        Self { holds_json: json(&self) && json(&other), ..Self::of_types(types) }
    }

    fn failing(mut self, can_fail: bool) -> Self {
        self.result.can_fail |= can_fail;
        self
    }
}

/// The facts of `node`, whose operands are in `ir`.
pub(crate) fn infer(ir: &Ir, node: &Node) -> Facts {
    let Own { result: Prediction { types, can_fail }, holds_json } = own_part(ir, node);
    let mut facts = Facts {
        types,
        can_fail,
        holds_json: holds_json || !types.overlaps(Types::CONTAINER),
        has_effects: match node {
            Node::Assign { .. } | Node::Return { .. } | Node::Host { .. } => true,
            Node::Call { builtin, .. } => !builtin.pure,
            _ => false,
        },
        oldest_read: match node {
            Node::Input | Node::Inputs | Node::Param { .. } => 0,
            Node::Var(var) => var.0 + 1,
            _ => u32::MAX,
        },
    };
    node.for_each_operand(|operand, _| {
        let operand = ir.facts(operand);
        facts.can_fail |= operand.can_fail;
        facts.has_effects |= operand.has_effects;
        facts.oldest_read = facts.oldest_read.min(operand.oldest_read);
    });
    if let Node::Try { handler, .. } = node {
        facts.can_fail = ir.facts(*handler).can_fail;
    }
    facts
}

fn own_part(ir: &Ir, node: &Node) -> Own {
    match *node {
        Node::Const(ref constant) => {
            Own { holds_json: constant.holds_json(), ..Own::of_types(constant.get().tag()) }
        }
        Node::Input => Own::json(Prediction::new(Types::JSON, false)),
        Node::Inputs => Own::json(Prediction::new(Types::ARRAY | Types::UNDEFINED, false)),
        Node::Param { types, .. } => Own::json(Prediction::new(types, false)),
        Node::Var(var) => Own::of_variable(ir, var),
        Node::Let { body: result, .. } | Node::Keep { value: result, .. } => {
            Own::of_node(ir, result)
        }
        Node::Assign { .. } => Own::of_types(Types::NULL),
        Node::Field { base, ref name, lookup } => {
            let base = ir.facts(base);
            let found = match name.as_str() {
                _ if base.types.overlaps(Types::CONTAINER) => base.content_types(),
                "length" => Types::INT,
                _ => Types::STRING,
            };
            let result = lookup.predict(base.types, found);
            Own { result, holds_json: base.holds_json }
        }
        Node::Unary { op, operand } => Own {
            result: op.predict(ir.types(operand)),
            holds_json: matches!(op, Unary::Expect(..)) && ir.facts(operand).holds_json,
        },
        Node::Binary { op, left, right } => {
            Own::made(op.predict(ir.types(left), ir.types(right), ir.constant(right)))
        }
        Node::Logic { op, truth, left, right } => {
            let deciding = match op {
                _ if truth.can_fail(Types::ANY) => Types::BOOL,
                LogicOp::And => Types::ANY - truth.always_true(),
                LogicOp::Or => truth.always_true() | truth.by_size() | truth.by_payload(),
            };
            let either = Own::part_of(ir, left, deciding).or(Own::of_node(ir, right));
            either.failing(truth.can_fail(ir.types(left)))
        }
        Node::Coalesce { value, on, fallback } => {
            let reached = Types::ANY.when(ir.types(value).overlaps(on));
            Own::part_of(ir, value, Types::ANY - on).or(Own::part_of(ir, fallback, reached))
        }
        Node::If { then: first, otherwise: second, .. }
        | Node::Try { body: first, handler: second, .. } => {
            Own::of_node(ir, first).or(Own::of_node(ir, second))
        }
        Node::Array(ref elements) => Own::container(ir, Types::ARRAY, elements.iter().copied()),
        Node::Object(ref members) => {
            Own::container(ir, Types::OBJECT, members.iter().map(|member| member.1))
        }
        Node::Loop(ref pass) => of_loop(ir, pass),
        Node::Call { builtin, ref args } => {
            let mut result = builtin.predict(args.iter().map(|arg| ir.types(*arg)));
            // A part of a string is a string, and only a part of an array is an array.
            if builtin.reads == Reads::Subset && ir.types(args[0]) - Types::NULL == Types::STRING {
                result.types = result.types - Types::ARRAY.when(result.types != Types::ARRAY);
            }
            let passes_part = matches!(
                builtin.reads,
                Reads::Element | Reads::Subset | Reads::Spliced | Reads::PassesArray
            );
            match args.first() {
                Some(whole) if passes_part && ir.facts(*whole).holds_json => {
                    Own::json(Prediction { types: result.types & Types::JSON, ..result })
                }
                _ => Own::made(result),
            }
        }
        Node::Host { .. } => Own::json(Prediction::new(Types::JSON, true)),
        Node::InSet { needle, ref set } => {
            Own::of_types(Types::BOOL).failing(set.can_fail(ir.types(needle)))
        }
        Node::Fail(_) | Node::Throw(_) => Own::of_types(Types::NONE).failing(true),
        Node::Escape { label, body } => Own::of_node(ir, body).or(Own::of_variable(ir, label)),
        Node::Return { .. } => Own::of_types(Types::NONE),
    }
}

fn of_loop(ir: &Ir, pass: &Loop) -> Own {
    let source = ir.facts(pass.source);
    let result = match pass.kind {
        LoopKind::Map | LoopKind::Project => Own::container(ir, Types::ARRAY, [pass.body]),
        LoopKind::Filter => Own { holds_json: source.holds_json, ..Own::of_types(Types::ARRAY) },
        LoopKind::Find => Own::of_variable(ir, pass.item).or(Own::of_types(Types::NULL)),
        LoopKind::Any | LoopKind::All { .. } => Own::of_types(Types::BOOL),
        LoopKind::Reduce { initial, .. } => {
            Own::of_node(ir, initial).or(Own::of_node(ir, pass.body))
        }
    };
    match pass.non_array {
        _ if source.types.within(Types::ARRAY) => result,
        NonArray::Empty => result,
        NonArray::Null if !source.types.overlaps(Types::ARRAY) => Own::of_types(Types::NULL),
        NonArray::Null => result.or(Own::of_types(Types::NULL)),
        NonArray::Fail(_) => result.failing(true),
    }
}
