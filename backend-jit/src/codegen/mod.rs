//! The IR to Cranelift's IR. Each function is generated in one walk.

#![deny(unsafe_code)]

mod builtins;
mod calls;
mod collections;
mod compare;
mod concat;
mod control;
mod conversions;
mod double;
mod field;
mod program;
mod text;
mod typed;
mod val;
mod variables;

use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{
    self, AbiParam, Block, Function, InstBuilder, Signature, UserFuncName,
};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use exprism_ir::{Ir, Node, NodeId, VarId};
use exprism_runtime::ops::{Arithmetic, Binary};
use exprism_runtime::{Fault, Types, deeper, layout};
use foldhash::HashMap;

pub(crate) use self::compare::{compared_by_payload, float_condition};
use self::control::{Dest, Join};
pub(crate) use self::double::{ALMOST_HALF, EXACT_QUOTIENT_BELOW, is_plain_bound, small_whole};
pub(crate) use self::program::{PieceCode, program};
use self::val::{Class, Repr, Val};
use self::variables::Storage;
use crate::executable::Retained;
use crate::internal;
use crate::native::argument_position;
use crate::pieces::Pieces;
use crate::scalar::{Allocation, FLOAT_REGISTERS, INTEGER_REGISTERS, Passing};

/// A function of registers, as [`crate::scalar`] describes it; none if it would always give up
/// somewhere.
pub(crate) fn scalar_function(
    ir: &Ir,
    parameters: &[Types],
    gives_double: bool,
    isa: &dyn TargetIsa,
) -> Result<Option<PieceCode>, Fault> {
    exprism_ir::verify(ir).map_err(internal)?;
    let registers = [&[I64; INTEGER_REGISTERS][..], &[F64; FLOAT_REGISTERS]].concat();
    let result = if gives_double { Dest::ReturnDouble } else { Dest::Return };
    let uncut = Pieces::default();
    let generated = generate(ir, isa, &uncut, &[], &registers, result, |emitter, params| {
        let mut allocation = Allocation::default();
        let argument = |types: &Types| {
            let passing = Passing::of(*types);
            let (first, second) = allocation.next(passing);
            let first =
                emitter.cast(params[first], if passing == Passing::Float { F64 } else { I64 });
            let repr = match (passing, second) {
                (_, Some(payload)) => Repr::tagged(first, params[payload]),
                (Passing::Float, _) => Repr::Float(first),
                (Passing::Bool, _) => Repr::Bool(emitter.ins().ireduce(I8, first)),
                _ => Repr::Int(first),
            };
            Val { types: *types, repr }
        };
        emitter.arguments = Arguments::InRegisters(parameters.iter().map(argument).collect());
        emitter.deliver_node(ir.root(), result);
    });
    Ok((!generated.needs_context).then_some(generated.code))
}

struct Generated {
    code: PieceCode,
    needs_context: bool,
}

/// A function of `params`, with the `body` that is generated from them.
fn generate<'a>(
    ir: &'a Ir,
    isa: &'a dyn TargetIsa,
    pieces: &'a Pieces,
    earlier_pieces: &'a [usize],
    params: &[ir::Type],
    result: Dest,
    body: impl FnOnce(&mut Emitter<'_>, &[ir::Value]),
) -> Generated {
    let gives_double = matches!(result, Dest::ReturnDouble);
    let returns: &[_] = if gives_double { &[F64] } else { &[I64, I64] };
    let mut function =
        Function::with_name_signature(UserFuncName::default(), signature(isa, params, returns));
    let mut builder_context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut builder_context);
    let (entry, failure) = (builder.create_block(), builder.create_block());
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let params = builder.block_params(entry).to_vec();
    let mut emitter = Emitter::new(ir, isa, pieces, earlier_pieces, builder, failure);
    body(&mut emitter, &params);

    emitter.enter_cold(failure);
    let failed =
        if gives_double { vec![emitter.double(f64::NAN)] } else { vec![emitter.word(0); 2] };
    emitter.ins().return_(&failed);
    let Emitter { mut builder, retained, callees, needs_context, .. } = emitter;
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    Generated { code: PieceCode { function, retained, callees }, needs_context }
}

pub(crate) fn signature(
    isa: &dyn TargetIsa,
    params: &[ir::Type],
    returns: &[ir::Type],
) -> Signature {
    let abi = |types: &[ir::Type]| types.iter().copied().map(AbiParam::new).collect();
    Signature { params: abi(params), returns: abi(returns), call_conv: isa.default_call_conv() }
}

enum Arguments {
    InMemory(ir::Value),
    InRegisters(Vec<Val>),
}

struct Emitter<'a> {
    ir: &'a Ir,
    isa: &'a dyn TargetIsa,
    builder: FunctionBuilder<'a>,
    /// The address of the runtime's context. Without one, the function gives up at a call.
    context: Option<ir::Value>,
    /// Whether some operation has no inline path at all.
    needs_context: bool,
    arguments: Arguments,
    record: Option<Val>,
    variables: HashMap<VarId, Storage>,
    variables_in_registers: usize,
    /// The `Escape`s of this piece that are open, and where their results go.
    labels: Vec<(VarId, Join)>,
    pieces: &'a Pieces,
    /// The addresses of the pieces before this one.
    earlier_pieces: &'a [usize],
    callees: Vec<usize>,
    /// The address of the variables that several pieces use, if there are any.
    shared_values: Option<ir::Value>,
    /// Where a failure goes: the innermost handler, or out of the function.
    on_failure: Block,
    retained: Retained,
    calls: calls::Shared,
}

impl<'a> Emitter<'a> {
    fn new(
        ir: &'a Ir,
        isa: &'a dyn TargetIsa,
        pieces: &'a Pieces,
        earlier_pieces: &'a [usize],
        builder: FunctionBuilder<'a>,
        on_failure: Block,
    ) -> Self {
        Self {
            ir,
            isa,
            builder,
            context: None,
            needs_context: false,
            arguments: Arguments::InRegisters(Vec::new()),
            record: None,
            variables: HashMap::default(),
            variables_in_registers: 0,
            labels: Vec::new(),
            pieces,
            earlier_pieces,
            callees: Vec::new(),
            shared_values: None,
            on_failure,
            retained: Retained::new(),
            calls: calls::Shared::default(),
        }
    }

    fn ins(&mut self) -> impl InstBuilder<'_> + use<'_, 'a> {
        self.builder.ins()
    }

    /// The address of `data`, which now lives as long as the code.
    fn retain<T: Send + Sync + 'static>(&mut self, data: T) -> u64 {
        self.retained.push(Box::new(data));
        let kept = self.retained.last().and_then(|kept| kept.downcast_ref::<T>());
        std::ptr::from_ref(kept.expect("it was just pushed")).expose_provenance() as u64
    }

    /// Computes `id`. `class` says which kind of register its payload is likely to be wanted in.
    fn value(&mut self, id: NodeId, class: Class) -> Val {
        deeper(|| self.compute(id, class)).narrowed(self.ir.types(id))
    }

    fn compute(&mut self, id: NodeId, class: Class) -> Val {
        let ir = self.ir;
        if let Some(piece) = self.callee_for(id) {
            return self.call_piece(piece, ir.types(id), None);
        }
        match ir[id] {
            Node::Const(ref constant) => {
                if constant.heap_bytes() > 0 {
                    self.retain(constant.clone());
                }
                Val::constant(constant.get())
            }
            Node::Input | Node::Inputs | Node::Param { .. } => self.argument(id, class),
            Node::Var(var) => self.read(var, class),
            Node::Let { var, value, body } => {
                self.within_let(var, value, |this| this.value(body, class))
            }
            Node::Assign { var, value } => {
                let value = self.value(value, Class::Integer);
                self.set(var, value);
                Val::constant(exprism_runtime::Value::NULL)
            }
            Node::Keep { var, value } => {
                let value = self.value(value, class);
                self.set(var, value);
                value
            }
            Node::Field { base, ref name, lookup } => self.field(id, base, name, lookup, class),
            Node::Unary { op, operand } => self.unary(id, op, operand, class),
            Node::Binary { op, left, right } => self.binary(id, op, [left, right], None),
            Node::InSet { needle, ref set } => self.in_set(id, needle, set, None),
            Node::Array(ref elements) => self.listed(id, Types::ARRAY, elements.len()),
            Node::Object(ref members) => self.listed(id, Types::OBJECT, members.len()),
            Node::Call { builtin, ref args } => self.call_builtin(id, builtin, args),
            Node::Host { ref function, ref args } => self.call_host(id, function, args),
            Node::Fail(_) | Node::Throw(_) | Node::Return { .. } => self.leave(id),
            Node::If { .. }
            | Node::Logic { .. }
            | Node::Coalesce { .. }
            | Node::Loop(_)
            | Node::Try { .. }
            | Node::Escape { .. } => {
                let join = self.join(ir.types(id), class);
                self.deliver_node(id, Dest::Join(join));
                self.enter_join(join)
            }
        }
    }

    /// Computes a binary operation. With a `dest`, the result goes there instead of being returned.
    fn binary(&mut self, id: NodeId, op: Binary, operands: [NodeId; 2], dest: Option<Dest>) -> Val {
        let involves_text = operands.iter().any(|operand| self.ir.types(*operand) == Types::STRING);
        let class = if involves_text { Class::Integer } else { Class::Float };
        let values = operands.map(|operand| self.value(operand, class));
        let slow = calls::operation(move |cx, left, right| op.apply(cx, left, right));
        self.guarded(id, slow, &values, class, dest, |this, guard| match op {
            Binary::Arith(op, Arithmetic::Double(rule)) => {
                this.double_binary(guard, op, rule, values)
            }
            Binary::Arith(op, Arithmetic::Typed) => this.typed_binary(guard, op, values),
            Binary::Compare(op, rule) => this.compare(guard, op, rule, operands, values),
        })
    }

    fn argument(&mut self, id: NodeId, class: Class) -> Val {
        let position = argument_position(&self.ir[id]).expect("the node is an argument");
        match (&self.arguments, self.record) {
            (_, Some(record)) if position == 0 => record,
            (Arguments::InRegisters(arguments), _) => arguments[position],
            (&Arguments::InMemory(first), _) => {
                self.load(first, position * layout::VALUE_SIZE, self.ir.types(id), class)
            }
        }
    }
}
