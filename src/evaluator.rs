//! Evaluation in a hot path.

use std::fmt;

use exprism_ir::Conventions;
use exprism_runtime::{Context, ShapeRef, Value, json};

use crate::{Document, Error, Program, Source, ValueRef, source};

/// A program with the scratch space of one thread. Each result borrows from it until the next
/// evaluation; once warm, it allocates only to word an error.
///
/// ```
/// let mut evaluator = exprism::compile("price * qty", exprism::Dialect::JmesPath)?.evaluator();
/// let mut total = 0.0;
/// for line in [r#"{"price": 2, "qty": 3}"#, r#"{"price": 0.5, "qty": 1}"#] {
///     total += evaluator.eval_str(line)?.as_f64().unwrap_or(0.0);
/// }
/// assert_eq!(total, 6.5);
/// # Ok::<(), exprism::Error>(())
/// ```
pub struct Evaluator {
    cx: Context,
    runner: Runner,
}

/// A program, and copies of all that a native evaluation needs of it. So evaluators in an array
/// touch no other memory than that array and their code.
struct Runner {
    #[cfg(feature = "jit")]
    native: Option<exprism_backend_jit::RecordFunction>,
    conventions: Conventions,
    program: Program,
}

impl Runner {
    /// Takes up the program's native code, if it has got some since the last evaluation.
    #[inline(always)]
    fn refreshed(&mut self) -> &Self {
        #[cfg(feature = "jit")]
        if self.native.is_none() {
            std::hint::cold_path();
            self.native = self.program.engine().record_function();
        }
        self
    }

    #[inline(always)]
    fn shape(&self) -> ShapeRef<'_> {
        self.program.engine().reading().shape.root()
    }

    #[inline(always)]
    fn run<'a>(&'a self, cx: &'a Context, record: &Value<'a>) -> Result<ValueRef<'a>, Error> {
        #[cfg(feature = "jit")]
        if let Some(native) = &self.native {
            cx.begin_evaluation();
            return self.result(cx, native.run(cx, record));
        }
        self.run_in_engine(cx, *record).map(|result| ValueRef::new(result, &self.conventions))
    }

    #[cfg(feature = "jit")]
    #[inline(always)]
    fn result<'a>(
        &'a self,
        cx: &'a Context,
        outcome: exprism_runtime::Outcome<'a>,
    ) -> Result<ValueRef<'a>, Error> {
        match outcome.and_then(|result| self.conventions.present(cx, result)) {
            Ok(result) => Ok(ValueRef::new(result, &self.conventions)),
            Err(fault) => Err(self.program.error(fault)),
        }
    }

    #[inline(never)]
    fn run_in_engine<'a>(&'a self, cx: &'a Context, record: Value<'a>) -> Result<Value<'a>, Error> {
        self.program.engine().run(cx, record).map_err(|fault| self.program.error(fault))
    }
}

impl Evaluator {
    pub(crate) fn new(program: Program) -> Self {
        let (limits, conventions) = (program.engine().limits, program.engine().conventions);
        let runner = Runner {
            #[cfg(feature = "jit")]
            native: None,
            conventions,
            program,
        };
        Self { cx: Context::new(limits), runner }
    }

    /// Evaluates the program on a parsed document. This is the fastest way for nested records.
    #[inline(always)]
    pub fn eval<'a>(&'a mut self, record: &'a Document) -> Result<ValueRef<'a>, Error> {
        self.cx.reset();
        self.runner.refreshed().run(&self.cx, record.stored_value())
    }

    /// Evaluates the program on JSON text. All of it is checked, and only what the program reads
    /// is parsed.
    #[inline(always)]
    pub fn eval_str<'a>(&'a mut self, record: &'a str) -> Result<ValueRef<'a>, Error> {
        self.cx.reset();
        self.cx.begin_record();
        let runner = self.runner.refreshed();
        let record = json::read(&self.cx, record, runner.shape()).map_err(Error::unplaced)?;
        runner.run(&self.cx, &record)
    }

    /// As [`Self::eval_str`], for bytes that are also checked to be UTF-8.
    ///
    /// ```
    /// let mut evaluator = exprism::compile("a", exprism::Dialect::JmesPath)?.evaluator();
    /// assert_eq!(evaluator.eval_bytes(br#"{"a": true}"#)?.as_bool(), Some(true));
    /// # Ok::<(), exprism::Error>(())
    /// ```
    #[inline(always)]
    pub fn eval_bytes<'a>(&'a mut self, record: &'a [u8]) -> Result<ValueRef<'a>, Error> {
        self.cx.reset();
        self.cx.begin_record();
        let runner = self.runner.refreshed();
        let record = json::read_bytes(&self.cx, record, runner.shape()).map_err(Error::unplaced)?;
        runner.run(&self.cx, &record)
    }

    /// Evaluates the program on a `&serde_json::Value`, or any other [`Source`], looking up only
    /// what the program reads.
    ///
    /// ```
    /// let mut evaluator = exprism::compile("a.b", exprism::Dialect::JmesPath)?.evaluator();
    /// let record = serde_json::json!({"a": {"b": "text"}});
    /// assert_eq!(evaluator.eval_value(&record)?.as_str(), Some("text"));
    /// # Ok::<(), exprism::Error>(())
    /// ```
    #[inline(always)]
    pub fn eval_value<'a>(&'a mut self, record: impl Source<'a>) -> Result<ValueRef<'a>, Error> {
        self.cx.reset();
        self.cx.begin_record();
        let runner = self.runner.refreshed();
        runner.run(&self.cx, &source::read(&self.cx, record, runner.shape())?)
    }

    /// Evaluates the program once on several documents: Computo's `$inputs`. The first is the
    /// record, and all that other dialects see.
    ///
    /// ```
    /// use exprism::{Dialect, Document};
    ///
    /// let mut evaluator = exprism::compile(r#"["$inputs", "/1"]"#, Dialect::Computo)?.evaluator();
    /// let documents = [Document::parse("1")?, Document::parse("2")?];
    /// assert_eq!(evaluator.eval_inputs(&documents)?.as_i64(), Some(2));
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn eval_inputs<'a>(&'a mut self, documents: &'a [Document]) -> Result<ValueRef<'a>, Error> {
        self.cx.reset();
        self.cx.begin_record();
        let all = self.cx.array(documents.iter().map(Document::value)).map_err(Error::unplaced)?;
        let first = documents.first().map_or(Value::NULL, Document::value);
        let program = &self.runner.program;
        program.result(program.engine().run_on(&self.cx, &[first, all]))
    }

    /// `value` as the program would give it, without running the program: it is written, and is
    /// true or false, as in the program's dialect.
    ///
    /// ```
    /// let mut evaluator = exprism::compile("a", exprism::Dialect::JmesPath)?.evaluator();
    /// let zero = serde_json::json!(0.0);
    /// let zero = evaluator.view(&zero)?;
    /// assert_eq!((zero.to_string().as_str(), zero.is_truthy()), ("0", true));
    /// # Ok::<(), exprism::Error>(())
    /// ```
    #[inline]
    pub fn view<'a>(&'a mut self, value: impl Source<'a>) -> Result<ValueRef<'a>, Error> {
        self.cx.reset();
        self.cx.begin_record();
        self.runner.program.result(Ok(source::read(&self.cx, value, ShapeRef::WHOLE)?))
    }
}

/// A clone has scratch space of its own.
impl Clone for Evaluator {
    fn clone(&self) -> Self {
        self.runner.program.evaluator()
    }
}

impl fmt::Debug for Evaluator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Evaluator").field(&self.runner.program).finish()
    }
}
