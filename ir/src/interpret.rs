//! The reference interpreter. What it does is what a program means.

use exprism_runtime::ops::{self, unexpected};
use exprism_runtime::{Context, Fault, Member, Outcome, Types, Value, deeper, with_stack};

use crate::{Ir, Loop, LoopKind, Node, NodeId, NonArray, VarId};

/// A call with more arguments takes them from the arena. Both engines draw the line here, so that
/// they spend the same memory.
pub const STACK_ARGUMENTS: usize = 8;
const STACK_VARIABLES: usize = 12;
/// A node is no deeper than its number, so below this the stack needs no check.
const SHALLOW_NODES: usize = 48;
/// About the stack that a node takes. Too little would only cost time.
const FRAME_BYTES: usize = 256;

/// Runs `ir` on `args`.
pub fn interpret<'a>(ir: &'a Ir, cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
    run(ir, ir.root(), 0, cx, args, |_, _| {})
}

/// As [`interpret`], and shows `observe` each node's value as it is computed.
pub fn trace<'a>(
    ir: &'a Ir,
    cx: &'a Context,
    args: &[Value<'a>],
    observe: &mut dyn FnMut(NodeId, Value<'a>),
) -> Outcome<'a> {
    run(ir, ir.root(), 0, cx, args, observe)
}

/// Runs `node`, which reads no argument and no variable numbered below `first_variable`.
pub(crate) fn interpret_closed<'a>(
    ir: &'a Ir,
    node: NodeId,
    first_variable: usize,
    cx: &'a Context,
) -> Outcome<'a> {
    run(ir, node, first_variable, cx, &[], |_, _| {})
}

#[inline]
fn run<'a>(
    ir: &'a Ir,
    root: NodeId,
    first_variable: usize,
    cx: &'a Context,
    args: &[Value<'a>],
    observe: impl FnMut(NodeId, Value<'a>),
) -> Outcome<'a> {
    let mut on_stack = [Value::UNDEFINED; STACK_VARIABLES];
    let count = ir.variable_count() - first_variable;
    let variables = if count <= STACK_VARIABLES { &mut on_stack } else { cx.variables(count) };
    let mut machine = Machine { ir, cx, args, variables, first_variable, leaving: None, observe };
    machine.eval(root).map_err(|stop| stop.expect("the verifier finds a stray `Return`"))
}

/// A failure, or `None` for a `Return` on its way out.
type Stop = Option<Fault>;
type Step<'a> = Result<Value<'a>, Stop>;

struct Machine<'a, 'm, Observer> {
    ir: &'a Ir,
    cx: &'a Context,
    args: &'m [Value<'a>],
    variables: &'m mut [Value<'a>],
    first_variable: usize,
    /// The label of the `Return` on its way out; the label's slot has the value.
    leaving: Option<VarId>,
    observe: Observer,
}

impl<'a, Observer: FnMut(NodeId, Value<'a>)> Machine<'a, '_, Observer> {
    #[inline(always)]
    fn slot(&mut self, var: VarId) -> &mut Value<'a> {
        &mut self.variables[var.index() - self.first_variable]
    }

    /// Leaves are most nodes, so they cost no call.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn eval(&mut self, id: NodeId) -> Step<'a> {
        let ir = self.ir;
        let value = match &ir[id] {
            Node::Const(constant) => constant.get(),
            Node::Input => self.args[0],
            Node::Var(var) => *self.slot(*var),
            node if id.index() < SHALLOW_NODES => self.compute(id, node)?,
            node => self.compute_deep(id, node)?,
        };
        debug_assert!(
            value.is(ir.types(id)),
            "{id:?} is {}, against inference:\n{ir}",
            value.tag()
        );
        (self.observe)(id, value);
        Ok(value)
    }

    #[inline(never)]
    fn compute_deep(&mut self, id: NodeId, node: &'a Node) -> Step<'a> {
        deeper(|| self.compute(id, node))
    }

    #[inline]
    fn test(&mut self, condition: NodeId) -> Result<bool, Stop> {
        Ok(self.eval(condition)?.as_bool() == Some(true))
    }

    #[inline]
    fn at<T>(&self, id: NodeId, result: Result<T, Fault>) -> Result<T, Stop> {
        result.map_err(|fault| Some(fault.at(self.ir.span(id))))
    }

    /// The nodes of ordinary rules. The others are kept apart, so that this frame stays small.
    fn compute(&mut self, id: NodeId, node: &'a Node) -> Step<'a> {
        let cx = self.cx;
        match *node {
            Node::Field { base, ref name, lookup } => {
                let base = self.eval(base)?;
                self.at(id, lookup.apply(cx, base, name))
            }
            Node::Unary { op, operand } => {
                let operand = self.eval(operand)?;
                self.at(id, op.apply(cx, operand))
            }
            Node::Binary { op, left, right } => {
                let (left, right) = (self.eval(left)?, self.eval(right)?);
                self.at(id, op.apply(cx, left, right))
            }
            Node::Logic { op, truth, left, right } => {
                let value = self.eval(left)?;
                let decides = self.at(left, truth.apply(value))? == op.decided_by();
                if decides { Ok(value) } else { self.eval(right) }
            }
            Node::Coalesce { value, on, fallback } => {
                let value = self.eval(value)?;
                if value.is(on) { self.eval(fallback) } else { Ok(value) }
            }
            Node::If { condition, then, otherwise } => {
                let chosen = if self.test(condition)? { then } else { otherwise };
                self.eval(chosen)
            }
            Node::Let { var, value, body } => {
                *self.slot(var) = self.eval(value)?;
                self.eval(body)
            }
            Node::Keep { var, value } => {
                let value = self.eval(value)?;
                *self.slot(var) = value;
                Ok(value)
            }
            Node::Loop(ref pass) if id.index() < SHALLOW_NODES => self.run_loop(id, pass),
            Node::Loop(ref pass) => self.run_deep_loop(id, pass),
            _ => self.compute_other(id, node),
        }
    }

    #[inline(never)]
    fn compute_other(&mut self, id: NodeId, node: &'a Node) -> Step<'a> {
        let cx = self.cx;
        match *node {
            Node::Inputs => Ok(self.args[1]),
            Node::Param { position, .. } => Ok(self.args[position as usize]),
            Node::Assign { var, value } => {
                *self.slot(var) = self.eval(value)?;
                Ok(Value::NULL)
            }
            Node::Array(ref elements) => self.eval_in_arena(id, elements).map(Value::array),
            Node::Object(ref members) => {
                let blank = |at: usize| Member { key: members[at].0.key(), value: Value::NULL };
                let built = self.at(id, cx.slice(members.len(), blank))?;
                for (member, (_, value)) in built.iter_mut().zip(members) {
                    member.value = self.eval(*value)?;
                }
                Ok(Value::object(built))
            }
            Node::Call { builtin, ref args } => self.call(id, args, |args| builtin.call(cx, args)),
            Node::Host { ref function, ref args } => {
                self.call(id, args, |args| function.call(cx, args))
            }
            Node::InSet { needle, ref set } => {
                let needle = self.eval(needle)?;
                self.at(id, set.contains(cx, needle).map(Value::bool))
            }
            Node::Fail(ref fault) => Err(Some(fault.clone())),
            Node::Throw(value) => {
                let value = self.eval(value)?;
                self.at(id, Err(ops::throw(cx, value, self.ir.conventions().numbers)))
            }
            Node::Try { body, error, handler } => match self.eval(body) {
                Err(Some(fault)) => {
                    *self.slot(error) = self.at(id, ops::catch(cx, fault))?;
                    self.eval(handler)
                }
                done => done,
            },
            Node::Escape { label, body } => match self.eval(body) {
                Err(None) if self.leaving == Some(label) => Ok(*self.slot(label)),
                done => done,
            },
            Node::Return { label, value } => {
                *self.slot(label) = self.eval(value)?;
                self.leaving = Some(label);
                Err(None)
            }
            _ => unreachable!("`eval` and `compute` take {node:?}"),
        }
    }

    fn eval_into(&mut self, nodes: &[NodeId], values: &mut [Value<'a>]) -> Result<(), Stop> {
        for (value, node) in values.iter_mut().zip(nodes) {
            *value = self.eval(*node)?;
        }
        Ok(())
    }

    fn eval_in_arena(&mut self, id: NodeId, nodes: &[NodeId]) -> Result<&'a [Value<'a>], Stop> {
        let values = self.at(id, self.cx.slice(nodes.len(), |_| Value::NULL))?;
        self.eval_into(nodes, values)?;
        Ok(values)
    }

    fn call(
        &mut self,
        id: NodeId,
        args: &[NodeId],
        function: impl FnOnce(&[Value<'a>]) -> Outcome<'a>,
    ) -> Step<'a> {
        let result = if let Some(values) = [Value::NULL; STACK_ARGUMENTS].get_mut(..args.len()) {
            self.eval_into(args, values)?;
            function(values)
        } else {
            function(self.eval_in_arena(id, args)?)
        };
        self.at(id, result)
    }

    #[inline(never)]
    fn run_deep_loop(&mut self, id: NodeId, pass: &Loop) -> Step<'a> {
        let body_nodes = (pass.steps as usize * Loop::NODES_PER_STEP).min(id.index());
        with_stack(body_nodes * FRAME_BYTES, || self.run_loop(id, pass))
    }

    #[inline(never)]
    fn run_loop(&mut self, id: NodeId, pass: &Loop) -> Step<'a> {
        let source = self.eval(pass.source)?;
        let items = match (source.as_array(), pass.non_array) {
            (Some(items), _) => items,
            (None, NonArray::Empty) => &[],
            (None, NonArray::Null) => return Ok(Value::NULL),
            (None, NonArray::Fail(kind)) => {
                return self.at(id, Err(unexpected(kind, Types::ARRAY, source)));
            }
        };
        match pass.kind {
            LoopKind::Map | LoopKind::Project | LoopKind::Filter => self.collect(id, pass, items),
            LoopKind::Find => Ok(self.search(id, pass, items, true)?.unwrap_or(Value::NULL)),
            LoopKind::Any => Ok(Value::bool(self.search(id, pass, items, true)?.is_some())),
            LoopKind::All { on_empty } if items.is_empty() => Ok(Value::bool(on_empty)),
            LoopKind::All { .. } => Ok(Value::bool(self.search(id, pass, items, false)?.is_none())),
            LoopKind::Reduce { initial, accumulator } => {
                *self.slot(accumulator) = self.eval(initial)?;
                for (index, item) in items.iter().enumerate() {
                    *self.slot(accumulator) = self.run_body(id, pass, index, *item)?;
                }
                Ok(*self.slot(accumulator))
            }
        }
    }

    #[inline]
    fn run_body(&mut self, id: NodeId, pass: &Loop, index: usize, item: Value<'a>) -> Step<'a> {
        self.at(id, self.cx.charge(pass.steps as usize))?;
        *self.slot(pass.item) = item;
        *self.slot(pass.index) = Value::count(index);
        self.eval(pass.body)
    }

    fn collect(&mut self, id: NodeId, pass: &Loop, items: &[Value<'a>]) -> Step<'a> {
        let results = self.at(id, self.cx.slice(items.len(), |_| Value::NULL))?;
        let mut count = 0;
        for (index, item) in items.iter().enumerate() {
            let result = self.run_body(id, pass, index, *item)?;
            let (result, kept) = match pass.kind {
                LoopKind::Filter => (*item, result.as_bool() == Some(true)),
                LoopKind::Project => (result, !result.is(Types::NULL)),
                _ => (result, true),
            };
            results[count] = result;
            count += usize::from(kept);
        }
        Ok(Value::array(&results[..count]))
    }

    /// The first of `items` for which the body is `wanted`.
    fn search(
        &mut self,
        id: NodeId,
        pass: &Loop,
        items: &[Value<'a>],
        wanted: bool,
    ) -> Result<Option<Value<'a>>, Stop> {
        for (index, item) in items.iter().enumerate() {
            if self.run_body(id, pass, index, *item)?.as_bool() == Some(wanted) {
                return Ok(Some(*item));
            }
        }
        Ok(None)
    }
}
