//! The IR to the steps of a [kernel](crate::kernel).
//!
//! An [`Emitter`] generates one function, in which every node becomes instructions without a branch.
//! What it cannot compute in a vector register, it adds as an earlier step and reads as a column.
//! When such a step needs a value that only generated code has, such as a number to join to a
//! string, the node is generated once more, as a function of its own.

#![deny(unsafe_code)]

mod arithmetic;
mod builtins;
mod cases;
mod columns;
mod compare;
mod lanes;
mod loops;
mod masks;
mod nodes;
mod text;

use std::cell::{Cell, RefCell};

use cranelift_codegen::ir::{self, InstBuilder};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::FunctionBuilder;
use exprism_ir::{Ir, Node, NodeId, VarId};
use exprism_runtime::columns::{Element, Spelling};
use exprism_runtime::{Context, Limits, Types};
use foldhash::HashMap;

use self::cases::Choice;
use self::columns::{LoadedColumn, Wanted};
use self::lanes::Lanes;
use self::loops::Loops;
use self::masks::Mask;
use crate::kernel::steps::{ColumnSlot, Steps};

/// Integers are computed with as doubles. Those of a smaller magnitude convert to and fro by adding
/// [`INT_BIAS`], which no 128-bit instruction of x86-64 does for all.
const INT_BELOW: f64 = (1u64 << 51) as f64;
/// The double at which a step of the bits is a step of 1, for 2^51 steps either way.
const INT_BIAS: f64 = 3.0 * INT_BELOW;

/// Operations on choices among strings multiply their [cases], so a kernel has at most this many.
const MAX_CASES: usize = 1 << 14;

/// What all the functions of a kernel share.
pub(crate) struct Planner<'a> {
    ir: &'a Ir,
    isa: &'a dyn TargetIsa,
    parameters: &'a [Types],
    /// The node that gives each variable its value.
    definitions: HashMap<VarId, NodeId>,
    max_text_bytes: usize,
    /// For computing on constants.
    cx: Context,
    /// The nodes that have functions of their own.
    columns: RefCell<HashMap<(NodeId, Wanted), Option<ColumnSlot>>>,
    cases_left: Cell<usize>,
}

impl<'a> Planner<'a> {
    pub fn new(
        ir: &'a Ir,
        parameters: &'a [Types],
        max_text_bytes: usize,
        limits: &Limits,
        isa: &'a dyn TargetIsa,
    ) -> Self {
        let definitions = ir.nodes().filter_map(|(_, node)| match *node {
            Node::Let { var, value, .. } | Node::Keep { var, value } => Some((var, value)),
            _ => None,
        });
        Self {
            ir,
            isa,
            parameters,
            definitions: definitions.collect(),
            max_text_bytes,
            cx: Context::new(*limits),
            columns: RefCell::default(),
            cases_left: Cell::new(MAX_CASES),
        }
    }

    /// The steps for results of these types, whose last function gives them; and for strings, also
    /// the slot that holds them. None if every row would be undone.
    pub fn plan(&self, results: Types) -> Option<(Steps, Option<ColumnSlot>)> {
        let (root, mut steps, mut texts) = (self.ir.root(), Steps::default(), None);
        let function = if results - Types::NULLISH == Types::STRING {
            self.generate(&mut steps, Element::Bool, false, |emitter| {
                let lanes = emitter.value(root)?;
                texts = Some(emitter.text_column(root, lanes, Spelling::ScriptOrEmpty)?);
                Some(lanes)
            })?
        } else {
            let element = Element::of_results(results)?;
            let mut generate = |only_bitmaps| {
                self.generate(&mut steps, element, only_bitmaps, |emitter| emitter.value(root))
            };
            let of_bitmaps = (element == Element::Bool).then(|| generate(true)).flatten();
            of_bitmaps.or_else(|| generate(false))?
        };
        steps.add_function(function)?;
        Some((steps, texts))
    }
}

struct Emitter<'a> {
    planner: &'a Planner<'a>,
    ir: &'a Ir,
    steps: &'a mut Steps,
    builder: FunctionBuilder<'a>,
    loops: Loops,
    /// Whether it tries for a function that only combines bitmaps, 64 rows at a time. Columns of
    /// numbers are then compared by earlier steps.
    only_bitmaps: bool,
    constants: HashMap<[u64; 2], ir::Value>,
    /// The lanes of each word of a bitmap that has been needed as lanes.
    spread_words: HashMap<ir::Value, ir::Value>,
    inputs: Vec<LoadedColumn>,
    choices: Vec<Choice>,
    parameters: HashMap<usize, Option<Lanes>>,
    variables: HashMap<VarId, Option<Lanes>>,
    /// The rows that reach the node being computed. What the others hold means nothing.
    active: Mask,
    undone: Mask,
}

impl<'a> Emitter<'a> {
    /// Adds an instruction for the current pair of rows.
    fn ins(&mut self) -> impl InstBuilder<'_> + use<'_, 'a> {
        self.builder.ins()
    }
}
