//! Branches. A node that branches sends its result straight to where it is wanted, so a condition
//! becomes jumps, and a chain of `else if` has one join.

use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder};
use exprism_ir::{LogicOp, Node, NodeId, VarId};
use exprism_runtime::ops::{self, Binary, Truthiness, Unary};
use exprism_runtime::{Types, Value, deeper};
use smallvec::{SmallVec, smallvec};

use super::Emitter;
use super::calls::operation;
use super::val::{Class, SCALAR_PAYLOAD, Test, Val};
use crate::shim::internal_error;

/// Where a result goes.
#[derive(Clone, Copy)]
pub(super) enum Dest {
    Join(Join),
    /// To the first block if it counts as true, else to the second. The test cannot fail.
    Branch(Truthiness, [Block; 2]),
    /// Out of the function.
    Return,
    /// Out of a function that gives a double, and gives up on anything but a number.
    ReturnDouble,
}

/// A block whose first parameters are one value.
#[derive(Clone, Copy)]
pub(super) struct Join {
    pub block: Block,
    types: Types,
    class: Class,
}

impl Emitter<'_> {
    pub(super) fn block(&mut self) -> Block {
        self.builder.create_block()
    }

    pub(super) fn enter(&mut self, block: Block) {
        self.builder.switch_to_block(block);
    }

    pub(super) fn enter_cold(&mut self, block: Block) {
        self.builder.set_cold_block(block);
        self.enter(block);
    }

    /// Moves the current block out of the hot path.
    pub(super) fn mark_cold(&mut self) {
        if let Some(block) = self.builder.current_block() {
            self.builder.set_cold_block(block);
        }
    }

    pub(super) fn jump(&mut self, block: Block) {
        self.ins().jump(block, &[]);
    }

    pub(super) fn branch(&mut self, test: Test, [then, otherwise]: [Block; 2]) {
        match test {
            Test::Known(truth) => self.jump(if truth { then } else { otherwise }),
            Test::Flag(condition) | Test::Bits(condition) => {
                _ = self.ins().brif(condition, then, &[], otherwise, &[])
            }
        }
    }

    /// Carries on in a new block if `test` holds, and else goes to `otherwise`.
    pub(super) fn proceed_if(&mut self, test: Test, otherwise: Block) {
        let next = self.block();
        self.branch(test, [next, otherwise]);
        self.enter(next);
    }

    /// Carries on after the end of a block, with code that is never reached.
    pub(super) fn unreachable(&mut self) -> Val {
        let block = self.block();
        self.enter_cold(block);
        Val::UNREACHABLE
    }

    pub(super) fn join(&mut self, types: Types, class: Class) -> Join {
        let block = self.block();
        let class = if types.overlaps(Types::NUMBER) && types.within(SCALAR_PAYLOAD) {
            Class::Float
        } else {
            class
        };
        let params: &[_] = match types {
            Types::FLOAT => &[F64],
            Types::INT => &[I64],
            Types::BOOL => &[I8],
            _ => &[I64, class.register_type()],
        };
        params.iter().for_each(|param| _ = self.builder.append_block_param(block, *param));
        Join { block, types, class }
    }

    pub(super) fn join_arguments(&mut self, join: Join, value: Val) -> SmallVec<[BlockArg; 4]> {
        match join.types {
            Types::FLOAT => smallvec![self.as_double(value).into()],
            Types::INT => smallvec![self.as_int(value).into()],
            Types::BOOL => {
                let truth = self.is_true(value);
                smallvec![self.flag(truth).into()]
            }
            _ => smallvec![self.head(value).into(), self.payload(value, join.class).into()],
        }
    }

    pub(super) fn enter_join(&mut self, join: Join) -> Val {
        self.enter(join.block);
        self.joined(join)
    }

    /// The value that arrives at `join`.
    pub(super) fn joined(&self, join: Join) -> Val {
        let params = self.builder.block_params(join.block);
        match join.types {
            Types::FLOAT => Val::float(params[0]),
            Types::INT => Val::int(params[0]),
            Types::BOOL => Val::bool(params[0]),
            types => Val::tagged(types, params[0], params[1]),
        }
    }

    /// Ends the block by sending `value` to `dest`.
    pub(super) fn deliver(&mut self, value: Val, dest: Dest) {
        match dest {
            Dest::Join(join) => {
                let arguments = self.join_arguments(join, value);
                self.ins().jump(join.block, &arguments);
            }
            Dest::Branch(truth, blocks) => {
                let test = self.truth(truth, value);
                self.branch(test, blocks);
            }
            Dest::Return => {
                let words = [self.head(value), self.payload(value, Class::Integer)];
                self.ins().return_(&words);
            }
            Dest::ReturnDouble => {
                let is_number = self.is(value, Types::NUMBER);
                self.proceed_if(is_number, self.on_failure);
                let number = self.as_double(value);
                self.ins().return_(&[number]);
            }
        }
    }

    /// Sends `value` to `dest` if `test` holds, and else carries on.
    pub(super) fn deliver_if(&mut self, test: Test, value: Val, dest: Dest) {
        let (taken, next) = (self.block(), self.block());
        self.branch(test, [taken, next]);
        self.enter(taken);
        self.deliver(value, dest);
        self.enter(next);
    }

    /// Ends the block by computing `id` and sending it to `dest`.
    pub(super) fn deliver_node(&mut self, id: NodeId, dest: Dest) {
        deeper(|| self.deliver_shallow(id, dest));
    }

    /// Ends the block by going to one of `blocks`, by the boolean `condition`.
    pub(super) fn branch_on(&mut self, condition: NodeId, blocks: [Block; 2]) {
        self.deliver_node(condition, Dest::Branch(Truthiness::OnlyTrue, blocks));
    }

    fn deliver_shallow(&mut self, id: NodeId, dest: Dest) {
        let ir = self.ir;
        match (&ir[id], dest) {
            _ if self.callee_for(id).is_some() => self.deliver_computed(id, dest),
            (&Node::Let { var, value, body }, _) => {
                self.within_let(var, value, |this| this.deliver_node(body, dest))
            }
            (&Node::If { condition, then, otherwise }, _) => {
                self.conditional(id, condition, [then, otherwise], dest)
            }
            (&Node::Logic { op, truth, left, right }, _) => {
                self.logic(op, truth, [left, right], dest)
            }
            (&Node::Coalesce { value, on, fallback }, _) => {
                let value = self.value(value, dest.class());
                let stays = self.is(value, Types::ANY - on);
                self.deliver_if(stays, value.narrowed(Types::ANY - on), dest);
                self.deliver_node(fallback, dest);
            }
            (Node::Loop(pass), _) => self.emit_loop(id, pass, dest),
            (&Node::Try { body, error, handler }, _) => {
                self.attempt(id, body, error, handler, dest)
            }
            (&Node::Escape { label, body }, Dest::Join(join)) => {
                self.labels.push((label, join));
                self.deliver_node(body, dest);
                self.labels.pop();
            }
            (&Node::Unary { op: Unary::Not, operand }, Dest::Branch(_, [then, otherwise])) => {
                self.branch_on(operand, [otherwise, then]);
            }
            (&Node::Unary { op: Unary::Truthy(truth), operand }, Dest::Branch(_, blocks))
                if !truth.can_fail(ir.types(operand)) =>
            {
                self.deliver_node(operand, Dest::Branch(truth, blocks));
            }
            (&Node::Binary { op: op @ Binary::Compare(..), left, right }, _) => {
                self.binary(id, op, [left, right], Some(dest));
            }
            (&Node::InSet { needle, ref set }, _) => _ = self.in_set(id, needle, set, Some(dest)),
            _ => self.deliver_computed(id, dest),
        }
    }

    fn deliver_computed(&mut self, id: NodeId, dest: Dest) {
        let value = self.value(id, dest.class());
        self.deliver(value, dest);
    }

    fn conditional(&mut self, id: NodeId, condition: NodeId, arms: [NodeId; 2], dest: Dest) {
        let ir = self.ir;
        // A choice between two values at hand cannot be mispredicted.
        if arms.iter().all(|arm| ir[*arm].is_leaf()) && !matches!(dest, Dest::Branch(..)) {
            let condition = self.value(condition, Class::Integer);
            let (test, arms) =
                (self.is_true(condition), arms.map(|arm| self.value(arm, Class::Integer)));
            let chosen = self.select(test, arms, ir.types(id));
            return self.deliver(chosen, dest);
        }
        let blocks = [self.block(), self.block()];
        self.branch_on(condition, blocks);
        for (block, arm) in blocks.into_iter().zip(arms) {
            self.enter(block);
            self.deliver_node(arm, dest);
        }
    }

    /// One of two values, with no branch. x86-64 can only do that in integer registers.
    fn select(&mut self, test: Test, arms: [Val; 2], types: Types) -> Val {
        if types == Types::INT {
            let [then, otherwise] = arms.map(|arm| self.as_int(arm));
            return Val::int(self.choose(test, then, otherwise));
        }
        let [then, otherwise] = arms.map(|arm| self.payload(arm, Class::Integer));
        let payload = self.choose(test, then, otherwise);
        if types == Types::FLOAT {
            return Val::float(self.cast(payload, F64));
        }
        let [then, otherwise] = arms.map(|arm| self.head(arm));
        Val::tagged(types, self.choose(test, then, otherwise), payload)
    }

    fn logic(&mut self, op: LogicOp, truth: Truthiness, [left, right]: [NodeId; 2], dest: Dest) {
        let types = self.ir.types(left);
        let (decided, undecided) = (self.block(), self.block());
        let blocks = if op.decided_by() { [decided, undecided] } else { [undecided, decided] };
        let tests_alike = |wanted| wanted == truth || types.within(Types::BOOL | Types::NULL);
        let only_truth_matters = types.within(Types::BOOL)
            || matches!(dest, Dest::Branch(wanted, _) if tests_alike(wanted));
        let decider = if only_truth_matters && !truth.can_fail(types) {
            self.deliver_node(left, Dest::Branch(truth, blocks));
            Val::constant(Value::bool(op.decided_by()))
        } else {
            let value = self.value(left, Class::Integer);
            let test = self.checked_truth(left, truth, value);
            self.branch(test, blocks);
            value.narrowed(if truth.can_fail(types) { Types::BOOL } else { Types::ANY })
        };
        self.enter(decided);
        self.deliver(decider, dest);
        self.enter(undecided);
        self.deliver_node(right, dest);
    }

    fn attempt(&mut self, id: NodeId, body: NodeId, error: VarId, handler: NodeId, dest: Dest) {
        let caught = self.block();
        let outer = std::mem::replace(&mut self.on_failure, caught);
        self.deliver_node(body, dest);
        self.on_failure = outer;
        self.enter_cold(caught);
        let catch =
            operation(|cx, _, _| ops::catch(cx, cx.unpark().unwrap_or_else(internal_error)));
        self.call_rarely(id, catch, &[]);
        let thrown = self.rare_result(Types::ANY, Class::Integer);
        self.set(error, thrown);
        self.deliver_node(handler, dest);
    }

    /// A node that never gives a value.
    pub(super) fn leave(&mut self, id: NodeId) -> Val {
        match self.ir[id] {
            Node::Return { label, value } => {
                // A failure in the value still goes to the handler that is around it here.
                match self.labels.iter().rfind(|(open, _)| *open == label) {
                    Some(&(_, join)) => self.deliver_node(value, Dest::Join(join)),
                    None => {
                        let value = self.value(value, Class::Integer);
                        self.return_to_caller(label, value);
                    }
                }
            }
            Node::Throw(value) => {
                let (value, numbers) =
                    (self.value(value, Class::Integer), self.ir.conventions().numbers);
                self.fail(id, move |cx, value| ops::throw(cx, value, numbers), value);
            }
            Node::Fail(ref fault) => {
                let fault = fault.clone();
                self.fail(id, move |_, _| fault.clone(), Val::UNREACHABLE);
            }
            _ => unreachable!("the node gives a value"),
        }
        self.unreachable()
    }
}

impl Dest {
    fn class(self) -> Class {
        match self {
            Self::Join(join) => join.class,
            Self::ReturnDouble => Class::Float,
            Self::Branch(..) | Self::Return => Class::Integer,
        }
    }
}
