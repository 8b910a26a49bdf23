//! Which engine runs a program, and when it changes.
//!
//! Under [`Backend::Auto`] a program starts *cold*: the interpreter runs it as it was lowered, so a
//! one-off evaluation pays for no pass. Once it has done enough work it turns *hot*: it is
//! optimized and, if the host allows, compiled.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicI64, Ordering};

#[cfg(feature = "jit")]
use exprism_backend_jit::{NativeProgram, RecordFunction};
use exprism_ir::analysis::Reading;
use exprism_ir::{Conventions, Ir, interpret, passes};
use exprism_runtime::{Context, ErrorKind, Fault, Limits, Outcome, Value};

use crate::{Backend, Compiler};

/// The work, in evaluations of the whole program, after which compiling has about paid for itself.
pub(crate) const COLD_EVALUATIONS: i64 = 1000;
/// A loop step takes about as long as this many nodes.
const NODES_PER_STEP: i64 = 8;

/// A program's IR and the ways to run it.
pub(crate) struct Engine {
    pub lowered: Ir,
    pub conventions: Conventions,
    pub limits: Limits,
    pub backend: Backend,
    optimizes: bool,
    reading: OnceLock<Reading>,
    hot: OnceLock<Hot>,
    /// The nodes that may still be interpreted cold.
    cold_work: AtomicI64,
}

/// The form that a program keeps once it is hot.
pub(crate) enum Hot {
    Interpreted(Ir),
    #[cfg(feature = "jit")]
    Native(NativeProgram),
}

impl Hot {
    /// `ir`, which is already optimized, as `backend` runs it.
    pub fn new(ir: Ir, backend: Backend, limits: &Limits) -> Result<Self, Fault> {
        if backend == Backend::Interpreter {
            return Ok(Self::Interpreted(ir));
        }
        match Self::native(&ir, backend, limits) {
            Err(_) if backend == Backend::Auto => Ok(Self::Interpreted(ir)),
            native => native,
        }
    }

    /// What `cell` holds, which is made from `ir` if it is empty.
    #[inline]
    pub fn get_or_make<'a>(
        cell: &'a OnceLock<Self>,
        ir: &Ir,
        engine: &Engine,
    ) -> Result<&'a Self, Fault> {
        if let Some(hot) = cell.get() {
            return Ok(hot);
        }
        let hot = Self::new(ir.clone(), engine.backend, &engine.limits)?;
        Ok(cell.get_or_init(|| hot))
    }

    #[cfg(feature = "jit")]
    pub fn native(ir: &Ir, backend: Backend, limits: &Limits) -> Result<Self, Fault> {
        check_compile_cost(ir, backend, limits)?;
        NativeProgram::compile(ir).map(Self::Native)
    }

    #[cfg(not(feature = "jit"))]
    pub fn native(_: &Ir, _: Backend, _: &Limits) -> Result<Self, Fault> {
        Err(no_code_generator())
    }

    #[inline(always)]
    pub fn run<'a>(&'a self, cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
        cx.begin_evaluation();
        self.run_within_budgets(cx, args)
    }

    /// As [`Self::run`], on what is left of the budgets.
    #[inline(always)]
    pub fn run_within_budgets<'a>(&'a self, cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
        match self {
            Self::Interpreted(ir) => interpret(ir, cx, args),
            #[cfg(feature = "jit")]
            Self::Native(native) => native.run(cx, args),
        }
    }
}

/// Fails if `ir` is too large for `backend` to compile. [`Backend::Auto`] compiles in the middle of
/// an evaluation, and so takes on much less.
#[cfg(feature = "jit")]
pub(crate) fn check_compile_cost(ir: &Ir, backend: Backend, limits: &Limits) -> Result<(), Fault> {
    use exprism_runtime::{Diagnostic, Limit};
    const MOST_UNASKED: u64 = 120_000;
    let most = match backend {
        Backend::Auto => MOST_UNASKED,
        _ => limits.get(Limit::Nodes).max(Limits::default().get(Limit::Nodes)),
    };
    let cost = exprism_backend_jit::compile_cost(ir);
    if cost as u64 <= most {
        return Ok(());
    }
    let help = format!("as native code it counts as {cost}; the backend `auto` interprets it");
    Err(Diagnostic::limit(limits, Limit::Nodes).with_help(help))
}

#[cfg(not(feature = "jit"))]
pub(crate) fn no_code_generator() -> Fault {
    exprism_runtime::Diagnostic::new(ErrorKind::Unsupported, "native code needs the feature `jit`")
}

impl Engine {
    pub fn new(mut lowered: Ir, compiler: &Compiler) -> Result<Self, Fault> {
        lowered.shrink_to_fit();
        let engine = Self {
            cold_work: AtomicI64::new(COLD_EVALUATIONS * lowered.node_count() as i64),
            conventions: lowered.conventions(),
            lowered,
            limits: compiler.options.limits,
            backend: compiler.backend,
            optimizes: compiler.optimizes,
            reading: OnceLock::new(),
            hot: OnceLock::new(),
        };
        if engine.backend != Backend::Auto {
            let hot = Hot::new(engine.optimized(), engine.backend, &engine.limits)?;
            engine.hot.get_or_init(|| hot);
        }
        Ok(engine)
    }

    pub fn optimized(&self) -> Ir {
        if self.optimizes {
            passes::optimize(&self.lowered, &self.limits)
        } else {
            self.lowered.clone()
        }
    }

    /// The optimized program, taking the fields `parameters` as its arguments.
    pub fn bound(&self, parameters: &[passes::Parameter]) -> Ir {
        passes::optimize(&passes::bind(&self.lowered, parameters), &self.limits)
    }

    #[inline]
    pub fn reading(&self) -> &Reading {
        self.reading.get_or_init(|| Reading::of(&self.lowered))
    }

    pub fn is_native(&self) -> bool {
        self.hot.get().is_some_and(|hot| !matches!(hot, Hot::Interpreted(_)))
    }

    /// The quickest way to call the program, once it is hot and if it has such a form.
    #[cfg(feature = "jit")]
    #[inline]
    pub fn record_function(&self) -> Option<RecordFunction> {
        match self.hot.get()? {
            Hot::Native(native) => native.record_function(),
            Hot::Interpreted(_) => None,
        }
    }

    /// Evaluates the program on one record.
    #[inline(always)]
    pub fn run<'a>(&'a self, cx: &'a Context, record: Value<'a>) -> Outcome<'a> {
        self.run_on(cx, &[record, Value::UNDEFINED])
    }

    /// Evaluates the program on its first document and the array of all, which is undefined if
    /// there is no other.
    #[inline(always)]
    pub fn run_on<'a>(&'a self, cx: &'a Context, args: &[Value<'a>; 2]) -> Outcome<'a> {
        match self.hot.get() {
            Some(hot) => self.conventions.present(cx, hot.run(cx, args)?),
            None => self.run_cold(cx, args),
        }
    }

    #[cold]
    #[inline(never)]
    fn run_cold<'a>(&'a self, cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
        let work_left = self.cold_work.load(Ordering::Relaxed);
        if work_left > 0 {
            cx.begin_evaluation();
            // One long evaluation is better started again as native code, if that cannot be seen.
            let can_restart = !self.lowered.calls_host();
            if can_restart {
                cx.cap_steps(work_left / NODES_PER_STEP);
            }
            let steps_before = cx.steps_left();
            // Presenting spends steps too, so it must be able to start again.
            let outcome = interpret(&self.lowered, cx, args)
                .and_then(|result| self.conventions.present(cx, result));
            let steps = steps_before.saturating_sub(cx.steps_left()).min(work_left);
            self.cold_work.fetch_sub(
                self.lowered.node_count() as i64 + steps * NODES_PER_STEP,
                Ordering::Relaxed,
            );
            if !(can_restart && outcome.as_ref().is_err_and(|fault| fault.kind == ErrorKind::Limit))
            {
                return outcome;
            }
        }
        let hot = || {
            Hot::new(self.optimized(), Backend::Auto, &self.limits)
                .expect("the interpreter runs any program")
        };
        self.conventions.present(cx, self.hot.get_or_init(hot).run(cx, args)?)
    }
}
