//! A compiled program.

use std::fmt;
use std::sync::Arc;

use exprism_runtime::{Context, Fault, Value, json};

use crate::engine::Engine;
use crate::scratch::with_context;
use crate::{Diagnostic, Dialect, Error, Evaluator, Input, Source, ValueRef, inputs, source};

/// A compiled program. Clones share it, on any thread; its code is freed with the last of them.
///
/// ```
/// use serde_json::json;
///
/// let rule = exprism::compile("items[?qty > `1`].sku", exprism::Dialect::JmesPath)?;
/// let order = json!({"items": [{"sku": "a", "qty": 1}, {"sku": "b", "qty": 2}]});
/// assert_eq!(rule.eval(&order)?, json!(["b"]));
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone)]
pub struct Program(Arc<Compiled>);

struct Compiled {
    text: Arc<str>,
    dialect: Dialect,
    engine: Engine,
    warnings: Vec<Diagnostic>,
    #[cfg(feature = "arrow")]
    plans: crate::batch::Plans,
}

impl Program {
    pub(crate) fn new(
        text: Arc<str>,
        dialect: Dialect,
        engine: Engine,
        warnings: Vec<Diagnostic>,
    ) -> Self {
        Self(Arc::new(Compiled {
            text,
            dialect,
            engine,
            warnings,
            #[cfg(feature = "arrow")]
            plans: Default::default(),
        }))
    }

    /// Evaluates the program on `record`, looking up only what it reads. The result is converted
    /// as by [`ValueRef::to_json`].
    pub fn eval(&self, record: &serde_json::Value) -> Result<serde_json::Value, Error> {
        with_context(&self.engine().limits, |cx| self.run_source(cx, record)?.to_json_within(cx))
    }

    /// Evaluates the program on the JSON text `record`. All of it is checked, and only what the
    /// program reads is parsed.
    ///
    /// ```
    /// let rule = exprism::compile("price * qty", exprism::Dialect::JmesPath)?;
    /// assert_eq!(rule.eval_str(r#"{"price": 9.5, "qty": 3, "note": "unread"}"#)?, 28.5);
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn eval_str(&self, record: &str) -> Result<serde_json::Value, Error> {
        with_context(&self.engine().limits, |cx| self.run_text(cx, record)?.to_json_within(cx))
    }

    /// An evaluator for one thread, whose results are borrowed and so cost no allocation.
    pub fn evaluator(&self) -> Evaluator {
        Evaluator::new(self.clone())
    }

    /// The fields that the program reads, in the order in which it first does.
    pub fn inputs(&self) -> Vec<Input> {
        inputs::list(&self.engine().lowered, self.engine().reading())
    }

    /// Whether the result can depend on the record.
    ///
    /// ```
    /// assert!(!exprism::compile("1 + 2", exprism::Dialect::JmesPath)?.reads_input());
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn reads_input(&self) -> bool {
        self.engine().reading().reads_input()
    }

    /// Whether it looks past the first document of [`Evaluator::eval_inputs`].
    ///
    /// ```
    /// assert!(exprism::compile(r#"["$inputs"]"#, exprism::Dialect::Computo)?.reads_all_inputs());
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn reads_all_inputs(&self) -> bool {
        self.engine().reading().reads_all_inputs
    }

    /// The types that the result can have, for a person to read: `number|null`, `any`, or `never`
    /// if it always fails.
    ///
    /// ```
    /// assert_eq!(exprism::compile("a == b", exprism::Dialect::JmesPath)?.result_type(), "bool");
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn result_type(&self) -> String {
        inputs::result_type(&self.engine().optimized(), self.dialect())
    }

    /// What is suspect in the program, such as an unknown operator in a branch that may not run.
    ///
    /// ```
    /// let rule = exprism::compile("a || lenght(b)", exprism::Dialect::JmesPath)?;
    /// assert_eq!(rule.warnings()[0].help(), Some("did you mean `length`?"));
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// The program's text.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The program's dialect.
    pub fn dialect(&self) -> Dialect {
        self.0.dialect
    }

    /// Whether evaluations now run as native code.
    pub fn is_native(&self) -> bool {
        self.engine().is_native()
    }

    #[inline]
    pub(crate) fn engine(&self) -> &Engine {
        &self.0.engine
    }

    #[cfg(feature = "arrow")]
    pub(crate) fn plans(&self) -> &crate::batch::Plans {
        &self.0.plans
    }

    /// `fault` as an error that can show its place in this program.
    #[cold]
    pub(crate) fn error(&self, fault: Fault) -> Error {
        Error::in_program(fault, &self.0.text)
    }

    #[inline(always)]
    pub(crate) fn result<'a>(
        &'a self,
        outcome: Result<Value<'a>, Fault>,
    ) -> Result<ValueRef<'a>, Error> {
        match outcome {
            Ok(value) => Ok(ValueRef::new(value, &self.engine().conventions)),
            Err(fault) => Err(self.error(fault)),
        }
    }

    #[inline(always)]
    pub(crate) fn run<'a>(
        &'a self,
        cx: &'a Context,
        record: Value<'a>,
    ) -> Result<ValueRef<'a>, Error> {
        self.result(self.engine().run(cx, record))
    }

    #[inline(always)]
    pub(crate) fn run_text<'a>(
        &'a self,
        cx: &'a Context,
        text: &'a str,
    ) -> Result<ValueRef<'a>, Error> {
        cx.begin_record();
        self.run(
            cx,
            json::read(cx, text, self.engine().reading().shape.root()).map_err(Error::unplaced)?,
        )
    }

    #[inline(always)]
    pub(crate) fn run_source<'a>(
        &'a self,
        cx: &'a Context,
        record: impl Source<'a>,
    ) -> Result<ValueRef<'a>, Error> {
        cx.begin_record();
        self.run(cx, source::read(cx, record, self.engine().reading().shape.root())?)
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program")
            .field("dialect", &self.dialect())
            .field("text", &self.text())
            .finish()
    }
}
