//! The settings of a compilation.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use exprism_frontends::{Lowered, MOST_DIAGNOSTICS, Options};
use exprism_ir::passes;
use exprism_runtime::builtins::HostFunction;
use exprism_runtime::{Context, Fault, Outcome, ShapeRef, Value};

use crate::engine::Engine;
use crate::given::GivenInputs;
use crate::value::ValueRef;
use crate::{
    Diagnostic, Dialect, Error, ErrorKind, InputType, Limits, Program, inputs, mistyped, source,
};

/// Which engine runs a program. All give the same results.
///
/// ```
/// use exprism::{Backend, Compiler, Dialect};
///
/// let rule = Compiler::new(Dialect::JmesPath).backend(Backend::Interpreter).compile("a + 1")?;
/// assert_eq!(rule.eval_str(r#"{"a": 1}"#)?, 2);
/// assert!(!rule.is_native());
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// The interpreter until the program has done enough work to repay compiling it, and then
    /// native code, if the host allows it and the program has no more than about 13,000 operations.
    #[default]
    Auto,
    /// Native code from the start; where there can be none, compiling is an error.
    Jit,
    /// The interpreter. No executable memory is asked for.
    Interpreter,
}

/// Compiles programs of one dialect with the same settings.
///
/// ```
/// use exprism::{Compiler, Dialect, Limit, Limits};
///
/// let limits = Limits::default().with(Limit::Steps, 10_000);
/// let compiler = Compiler::new(Dialect::Rhai).limits(limits);
/// assert_eq!(compiler.compile("7 / 2")?.eval_str("null")?, 3);
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Compiler {
    pub(crate) dialect: Dialect,
    pub(crate) options: Options,
    pub(crate) backend: Backend,
    pub(crate) optimizes: bool,
    pub(crate) declared: Vec<(String, InputType)>,
    pub(crate) given: GivenInputs,
}

impl Compiler {
    /// A compiler with the default settings.
    pub fn new(dialect: Dialect) -> Self {
        let (options, backend, declared, given) = Default::default();
        Self { dialect, options, backend, optimizes: true, declared, given }
    }

    /// Chooses the engine.
    #[must_use]
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backend = backend;
        self
    }

    /// Sets the limits on the program and on each of its evaluations.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.options.limits = limits;
        self
    }

    /// Makes the arithmetic of [`Dialect::JsonLogic`] read NaN as 0, and give 0 for a result that
    /// is not finite. Other dialects ignore it.
    ///
    /// ```
    /// let compiler = exprism::Compiler::new(exprism::Dialect::JsonLogic).safe_nan(true);
    /// assert_eq!(compiler.compile(r#"{"pow": [-1, 0.5]}"#)?.eval_str("{}")?, 0);
    /// # Ok::<(), exprism::Error>(())
    /// ```
    #[must_use]
    pub fn safe_nan(mut self, safe_nan: bool) -> Self {
        self.options.safe_nan = safe_nan;
        self
    }

    /// Declares the type of the input at `path`, written as [`Input::path`](crate::Input::path)
    /// gives it. A record that breaks the declaration is an error.
    ///
    /// ```
    /// use exprism::{Compiler, Dialect, InputType};
    ///
    /// let rule = Compiler::new(Dialect::Rhai).input_type("a", InputType::Float).compile("a / 2")?;
    /// assert_eq!(rule.eval_str(r#"{"a": 7}"#)?, 3.5);
    /// assert!(rule.eval_str(r#"{"a": "7"}"#).is_err());
    /// # Ok::<(), exprism::Error>(())
    /// ```
    #[must_use]
    pub fn input_type(mut self, path: impl Into<String>, declared: InputType) -> Self {
        self.declared.push((path.into(), declared));
        self
    }

    /// Gives the value of the field at the dotted `path`. The program is specialized for it: it
    /// behaves as if each record had that value, and reads only the other fields.
    ///
    /// ```
    /// use exprism::{Compiler, Dialect};
    ///
    /// let compiler = Compiler::new(Dialect::Rhai).given("user.id", 7).given("user.admin", false);
    /// let rule = compiler.compile("user.admin || owner == user.id")?;
    /// assert_eq!(rule.inputs().len(), 1);
    /// assert_eq!(rule.eval_str(r#"{"owner": 7}"#)?, true);
    /// # Ok::<(), exprism::Error>(())
    /// ```
    #[must_use]
    pub fn given(mut self, path: impl Into<String>, value: impl Into<serde_json::Value>) -> Self {
        self.given.0.push((path.into(), value.into()));
        self
    }

    /// Adds a function that programs call like one of the dialect's own, which hide it if they
    /// have its name. It runs at every call that is reached. An error or a panic in it fails the
    /// evaluation.
    ///
    /// ```
    /// use exprism::{Compiler, Dialect, Error, ErrorKind};
    ///
    /// let compiler = Compiler::new(Dialect::JmesPath).function("vat", |args| {
    ///     match args.first().and_then(|country| country.as_str()) {
    ///         Some("DE") => Ok(0.19),
    ///         _ => Err(Error::new(ErrorKind::InvalidValue, "no rate for this country")),
    ///     }
    /// });
    /// let rule = compiler.compile("price * vat(country)")?;
    /// assert_eq!(rule.eval_str(r#"{"price": 100, "country": "DE"}"#)?, 19);
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn function<R: Into<serde_json::Value>>(
        mut self,
        name: &str,
        function: impl Fn(&[ValueRef<'_>]) -> Result<R, Error> + Send + Sync + 'static,
    ) -> Self {
        let conventions = exprism_frontends::conventions(self.dialect);
        let owned_name = name.to_owned();
        let host = HostFunction::new(name, move |cx, args| {
            call_host(&owned_name, &function, conventions, cx, args)
        });
        self.options.functions.retain(|earlier| earlier.name() != name);
        self.options.functions.push(Arc::new(host));
        self
    }

    /// Whether to fold constants and share repeated work before a program runs, as is the default.
    /// Limits aside, its results are the same. Typed functions and batches are always optimized.
    ///
    /// ```
    /// use exprism::{Compiler, Dialect, Stage};
    ///
    /// let rule = Compiler::new(Dialect::Rhai).optimize(false).compile("1 + 2")?;
    /// assert!(rule.explain(Stage::Folded)?.contains("add"));
    /// # Ok::<(), exprism::Error>(())
    /// ```
    #[must_use]
    pub fn optimize(mut self, optimize: bool) -> Self {
        self.optimizes = optimize;
        self
    }

    /// Compiles `text`, or gives its first error.
    pub fn compile(&self, text: &str) -> Result<Program, Error> {
        let text = Arc::from(text);
        let Lowered { ir, errors, warnings } = self.lower(&text)?;
        if let Some(first) = errors.into_iter().next() {
            return Err(Error::in_program(first, &text));
        }
        let engine = Engine::new(ir, self).map_err(|fault| Error::in_program(fault, &text))?;
        let warnings =
            warnings.into_iter().map(|warning| Diagnostic::warning(warning, &text)).collect();
        Ok(Program::new(text, self.dialect, engine, warnings))
    }

    /// Every error and warning that `text` has without data, up to 100 of each, in the order of
    /// the text.
    ///
    /// ```
    /// let compiler = exprism::Compiler::new(exprism::Dialect::JmesPath);
    /// assert_eq!(compiler.check("[lenght(a), abs()]").len(), 2);
    /// ```
    pub fn check(&self, text: &str) -> Vec<Diagnostic> {
        let text = Arc::from(text);
        let Lowered { ir, errors, mut warnings } = match self.lower(&text) {
            Ok(lowered) => lowered,
            Err(error) => return vec![error.into_diagnostic()],
        };
        if errors.is_empty() {
            warnings.extend(mistyped::arithmetic(&ir, &self.options.limits));
            warnings.truncate(MOST_DIAGNOSTICS);
        }
        let errors =
            errors.into_iter().map(|error| Error::in_program(error, &text).into_diagnostic());
        let warnings = warnings.into_iter().map(|warning| Diagnostic::warning(warning, &text));
        let mut all: Vec<_> = errors.chain(warnings).collect();
        all.sort_by_key(|diagnostic| diagnostic.span().map(|span| span.start));
        all
    }

    /// The program's IR, with the declared types and the given values in it.
    pub(crate) fn lower(&self, text: &Arc<str>) -> Result<Lowered, Error> {
        let (mut lowered, limits) = (self.lower_unspecialized(text)?, &self.options.limits);
        if let Some(given) = self.given.tree(limits)? {
            lowered.ir = passes::fold(&passes::specialize(&lowered.ir, &given), limits);
        }
        Ok(lowered)
    }

    /// The same without the given values.
    pub(crate) fn lower_unspecialized(&self, text: &Arc<str>) -> Result<Lowered, Error> {
        let lowered = exprism_frontends::lower(text, self.dialect, &self.options);
        let mut lowered = lowered.map_err(|fault| Error::in_program(fault, text))?;
        lowered.warnings.extend(self.given.unused(&lowered.ir));
        if !self.declared.is_empty() {
            inputs::declare(&mut lowered, &self.declared);
        }
        Ok(lowered)
    }
}

fn call_host<'a, R: Into<serde_json::Value>>(
    name: &str,
    function: &impl Fn(&[ValueRef<'_>]) -> Result<R, Error>,
    conventions: exprism_ir::Conventions,
    cx: &'a Context,
    args: &[Value<'a>],
) -> Outcome<'a> {
    args.iter().try_for_each(|arg| cx.charge_whole(*arg, conventions.numbers))?;
    let args = cx.slice(args.len(), |at| ValueRef::new(args[at], &conventions))?;
    let result = catch_unwind(AssertUnwindSafe(|| function(args).map(Into::into)));
    let result = result.map_err(|panic| panicked(name, &*panic))?.map_err(Error::into_fault)?;
    cx.adopt(source::read(cx, &result, ShapeRef::WHOLE).map_err(Error::into_fault)?)
}

fn panicked(name: &str, panic: &(dyn std::any::Any + Send)) -> Fault {
    let said = panic
        .downcast_ref::<&str>()
        .copied()
        .or(panic.downcast_ref::<String>().map(String::as_str));
    let message = format!("the function `{name}` panicked: {}", said.unwrap_or("no message"));
    exprism_runtime::Diagnostic::new(ErrorKind::InvalidValue, message)
}
