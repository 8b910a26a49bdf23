//! A program bound to the columns of a batch, and kept for the batches that follow.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch};
#[cfg(feature = "jit")]
use exprism_backend_jit::Kernel;
use exprism_ir::passes::Parameter;
use exprism_ir::{Ir, interpret};
use exprism_runtime::{Context, Name, ShapeRef, Types, Value, deeper};
#[cfg(feature = "jit")]
use exprism_runtime::{Limits, columns::InputColumn};

use super::column::{Cell, Cells, Column};
#[cfg(feature = "jit")]
use super::input::ArrowInput;
use super::join::Part;
use super::sink::Sink;
use crate::engine::{COLD_EVALUATIONS, Engine, Hot};
use crate::{Backend, Error, Program, source};

/// A program keeps the plans of this many schemas, dropping the oldest.
const MOST_PLANS: usize = 16;

#[derive(Default)]
pub(crate) struct Plans(Mutex<Vec<Arc<Plan>>>);

struct Plan {
    parameters: Vec<Parameter>,
    ir: Ir,
    /// The types of the results, whether or not the columns have nulls.
    results: Types,
    rows_seen: AtomicUsize,
    #[cfg(feature = "jit")]
    kernel: OnceLock<Option<Kernel>>,
    /// For the rows that the kernel leaves; made when one first needs it.
    whole: OnceLock<Hot>,
}

/// A column that the program reads, and how far.
struct Argument<'c, 'a> {
    path: Vec<Name>,
    column: &'c Column<'a>,
    #[cfg_attr(not(feature = "jit"), expect(dead_code))]
    array: &'c ArrayRef,
    shape: ShapeRef<'c>,
}

/// Evaluates each row. A row that fails is null if `on_failure`, given its index, gives `Ok`.
pub(super) fn evaluate(
    program: &Program,
    batch: &RecordBatch,
    on_failure: &mut dyn FnMut(Error, usize) -> Result<(), Error>,
) -> Result<Part, Error> {
    let (engine, rows) = (program.engine(), batch.num_rows());
    let shape = engine.reading().shape.root();
    let batch = only_read(batch, shape);
    let records = Column::of_fields(batch.schema_ref().fields(), batch.columns());
    let mut arguments = Vec::new();
    gather(&records, batch.columns(), shape, &[], &mut arguments);

    let plan = program.plans().find_or_add(engine, &arguments);
    let rows_seen = plan.rows_seen.fetch_add(rows, Ordering::Relaxed).saturating_add(rows);
    let is_hot = engine.backend != Backend::Auto || rows_seen >= COLD_EVALUATIONS as usize;
    let mut sink = Sink::new(plan.results, &batch, engine.limits);
    #[cfg(feature = "jit")]
    if is_hot && engine.backend != Backend::Interpreter {
        plan.run_kernel(&arguments, rows, &engine.limits, &mut sink);
    }

    let mut cx = Box::new(Context::new(engine.limits));
    let mut next = sink.next_undone(0);
    while let Some(row) = next {
        let whole = is_hot.then(|| Hot::get_or_make(&plan.whole, &plan.ir, engine));
        let whole = whole.transpose().map_err(|fault| program.error(fault))?;
        cx.reset();
        let outcome = values(&cx, &arguments, row).and_then(|values| {
            let result = plan.run(whole, &cx, values).and_then(|result| sink.set(row, result));
            result.map_err(|fault| program.error(fault))
        });
        if let Err(error) = outcome {
            on_failure(error, row)?;
            sink.set(row, Value::NULL).map_err(Error::unplaced)?;
        }
        next = sink.next_undone(row + 1);
    }
    Ok(sink.finish())
}

fn only_read(batch: &RecordBatch, shape: ShapeRef<'_>) -> RecordBatch {
    let fields = batch.schema_ref().fields();
    let is_read =
        |at: &usize| !shape.projects_objects() || shape.field(fields[*at].name()).is_some();
    let read: Vec<_> = (0..fields.len()).filter(is_read).collect();
    batch.project(&read).expect("the positions are the batch's own")
}

/// Adds the fields of the struct `parent`, made of `arrays`, that `shape` reads. Those of a struct
/// with no nulls are arguments of their own, so that a kernel can read them.
fn gather<'c, 'a>(
    parent: &'c Column<'a>,
    arrays: &'c [ArrayRef],
    shape: ShapeRef<'c>,
    path: &[Name],
    arguments: &mut Vec<Argument<'c, 'a>>,
) {
    let Cells::Struct(fields) = &parent.cells else { return };
    for (position, ((name, column), array)) in fields.iter().zip(arrays).enumerate() {
        let shape = match shape.projects_objects() {
            true => shape.field(name).map(|(_, shape)| shape),
            false => Some(ShapeRef::WHOLE),
        };
        let is_hidden = || fields[position + 1..].iter().any(|(later, _)| later == name);
        let Some(shape) = shape.filter(|_| !is_hidden()) else { continue };
        let (path, count) = ([path, &[Name::new(name)]].concat(), arguments.len());
        if column.nulls.is_none()
            && shape.projects_objects()
            && let Some(inner) = array.as_struct_opt()
        {
            deeper(|| gather(column, inner.columns(), shape, &path, arguments));
        }
        if arguments.len() == count {
            arguments.push(Argument { path, column, array, shape });
        }
    }
}

#[inline]
fn values<'c>(
    cx: &'c Context,
    arguments: &[Argument<'c, '_>],
    row: usize,
) -> Result<&'c [Value<'c>], Error> {
    cx.begin_record();
    let values = cx.variables(arguments.len());
    for (value, argument) in values.iter_mut().zip(arguments) {
        *value = source::read(cx, Cell(argument.column, row), argument.shape)?;
    }
    Ok(values)
}

/// If one column has nulls, all are taken to have them, so that a schema needs only two plans.
fn parameters(arguments: &[Argument<'_, '_>], has_nulls: bool) -> Vec<Parameter> {
    let parameter = |argument: &Argument<'_, '_>| Parameter {
        path: argument.path.clone(),
        types: argument.column.types() | Types::NULL.when(has_nulls),
    };
    arguments.iter().map(parameter).collect()
}

impl Plans {
    fn find_or_add(&self, engine: &Engine, arguments: &[Argument<'_, '_>]) -> Arc<Plan> {
        let has_nulls = arguments.iter().any(|argument| argument.column.nulls.is_some());
        let wanted = parameters(arguments, has_nulls);
        let mut plans = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(plan) = plans.iter().find(|plan| plan.parameters == wanted) {
            return plan.clone();
        }
        let (ir, with_nulls) = (engine.bound(&wanted), engine.bound(&parameters(arguments, true)));
        let plan = Arc::new(Plan {
            results: ir.types(ir.root()) | with_nulls.types(with_nulls.root()),
            parameters: wanted,
            ir,
            rows_seen: AtomicUsize::new(0),
            #[cfg(feature = "jit")]
            kernel: OnceLock::new(),
            whole: OnceLock::new(),
        });
        plans.truncate(MOST_PLANS - 1);
        plans.insert(0, plan.clone());
        plan
    }
}

impl Plan {
    #[inline]
    fn run<'a>(
        &'a self,
        whole: Option<&'a Hot>,
        cx: &'a Context,
        values: &[Value<'a>],
    ) -> exprism_runtime::Outcome<'a> {
        let result = match whole {
            Some(whole) => whole.run(cx, values),
            None => {
                cx.begin_evaluation();
                interpret(&self.ir, cx, values)
            }
        }?;
        self.ir.conventions().present(cx, result)
    }

    /// Gives `sink` the rows that a kernel can do. If there can be none, all stay undone.
    #[cfg(feature = "jit")]
    fn run_kernel(
        &self,
        arguments: &[Argument<'_, '_>],
        rows: usize,
        limits: &Limits,
        sink: &mut Sink,
    ) {
        let Some((results, max_size)) = sink.for_kernel() else { return };
        let compile = || {
            let types: Vec<_> = self.parameters.iter().map(|parameter| parameter.types).collect();
            Kernel::compile(&self.ir, &types, self.results, limits).ok().flatten()
        };
        let Some(kernel) = self.kernel.get_or_init(compile) else { return };
        let input = |&Argument { column, array, .. }| ArrowInput { column, array, limits: *limits };
        let inputs: Vec<_> = arguments.iter().map(input).collect();
        let inputs: Vec<_> = inputs.iter().map(|input| input as &dyn InputColumn).collect();
        kernel.run(&inputs, rows, max_size, results);
    }
}

#[cfg(all(test, feature = "jit"))]
impl Plans {
    /// Whether some row has been evaluated by itself, and not by a kernel.
    pub(super) fn have_left_rows(&self) -> bool {
        self.0.lock().unwrap().iter().any(|plan| plan.whole.get().is_some())
    }
}
