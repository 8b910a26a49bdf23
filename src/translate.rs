//! Translation between dialects.

use std::fmt;
use std::sync::Arc;

use exprism_frontends::Lowered;
use exprism_translate::{Request, Warning};

use crate::given::GivenInputs;
use crate::{Compiler, Diagnostic, Dialect, Error, Example, InputType, Limits, Schema};

/// The settings of a [`translate`].
///
/// ```
/// use exprism::{Dialect::*, InputType, TranslateOptions, translate};
///
/// let options = TranslateOptions::new().exact(true).input_type("vip", InputType::Bool);
/// assert!(translate("!vip", Rhai, JmesPath, &options)?.warnings().is_empty());
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct TranslateOptions {
    exact: bool,
    fold: bool,
    safe_nan: bool,
    limits: Limits,
    declared: Vec<(String, InputType)>,
    given: GivenInputs,
    schema: Schema,
}

impl TranslateOptions {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes guards, so that the translation gives the source's result on every record and fails
    /// where the source fails. Where no guard can, the translation is refused.
    #[must_use]
    pub fn exact(mut self, exact: bool) -> Self {
        self.exact = exact;
        self
    }

    /// Folds constants and drops dead branches first.
    #[must_use]
    pub fn fold(mut self, fold: bool) -> Self {
        self.fold = fold;
        self
    }

    /// Promises the type of the input at `path`, written as [`Input::path`](crate::Input::path)
    /// gives it. The translation relies on the promise and does not check it.
    #[must_use]
    pub fn input_type(mut self, path: impl Into<String>, declared: InputType) -> Self {
        self.declared.push((path.into(), declared));
        self
    }

    /// Describes the records. The translation is then right for those, has warnings only about
    /// those, and does not check that a record is one of them.
    #[must_use]
    pub fn schema(mut self, schema: Schema) -> Self {
        self.schema = schema;
        self
    }

    /// Gives the value of a field, as [`Compiler::given`] does. What is translated is the rest of
    /// the program, with its constants folded.
    #[must_use]
    pub fn given(mut self, path: impl Into<String>, value: impl Into<serde_json::Value>) -> Self {
        self.given.0.push((path.into(), value.into()));
        self
    }

    /// Says that [`Dialect::JsonLogic`] runs with [`Compiler::safe_nan`], as the source and as the
    /// target.
    #[must_use]
    pub fn safe_nan(mut self, safe_nan: bool) -> Self {
        self.safe_nan = safe_nan;
        self
    }

    /// Sets the limits on the program and on its translation.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }
}

/// A translated program. It displays as its text.
///
/// ```
/// use exprism::{Dialect, TranslateOptions, translate};
///
/// let translation = translate("price", Dialect::Rhai, Dialect::Rhai, &TranslateOptions::new())?;
/// assert_eq!(translation.text(), "price");
/// assert!(translation.warnings().is_empty());
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Translation {
    text: String,
    warnings: Vec<Diagnostic>,
    /// The last of `warnings`, as the table needs them.
    differences: Vec<Warning>,
    job: Job,
}

/// What was asked for.
#[derive(Clone, Debug)]
struct Job {
    source: Arc<str>,
    dialects: [Dialect; 2],
    options: TranslateOptions,
}

impl Translation {
    /// The program in the target dialect, with no line break at its end.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The warnings about the source itself, and then the [differences](Self::differences).
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The ways in which the translation and its source differ, from the likeliest in real data.
    /// Each is at its place in the source, and most have an [example](Diagnostic::example). With
    /// none, the two give the same result on every record.
    pub fn differences(&self) -> &[Diagnostic] {
        &self.warnings[self.warnings.len() - self.differences.len()..]
    }

    /// The differences as a table of at most 20 lines for a person, which ends with the option that
    /// would remove them. `file_name` names the source. It is empty if there are none.
    pub fn summary(&self, file_name: &str) -> String {
        let Job { dialects, options, .. } = &self.job;
        let exactly = Job { options: options.clone().exact(true), ..self.job.clone() };
        let can_be_exact = !self.differences.is_empty() && exactly.run().is_ok();
        let place_of = |at: usize| {
            let (line, column) = self.differences()[at].program_position().unwrap_or((1, 1));
            format!("{file_name}:{line}:{column}")
        };
        exprism_translate::table(
            &self.differences,
            place_of,
            *dialects,
            !options.schema.is_empty(),
            can_be_exact,
        )
    }
}

impl fmt::Display for Translation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Writes the program `text` of the dialect `from` in the dialect `to`.
///
/// The translation gives the source's result on every *ordinary* record: roughly, one in which each
/// field has the type that its use implies, and on which the program meets no error, zero divisor or
/// overflow. The manual has the definition. Each other difference is a
/// [warning](Translation::differences). What the target cannot say is an error of kind
/// [`Unsupported`](crate::ErrorKind::Unsupported).
///
/// ```
/// use exprism::{Dialect, TranslateOptions, translate};
///
/// let rule = r#"{"*": [{"var": "price"}, {"var": "qty"}]}"#;
/// let options = TranslateOptions::new();
/// let translation = translate(rule, Dialect::JsonLogic, Dialect::JmesPath, &options)?;
/// assert_eq!(translation.text(), "price * qty");
/// # Ok::<(), exprism::Error>(())
/// ```
pub fn translate(
    text: &str,
    from: Dialect,
    to: Dialect,
    options: &TranslateOptions,
) -> Result<Translation, Error> {
    Job { source: Arc::from(text), dialects: [from, to], options: options.clone() }.run()
}

impl Job {
    fn run(self) -> Result<Translation, Error> {
        let Self { ref source, dialects: [from, to], ref options } = self;
        let TranslateOptions { exact, fold, safe_nan, limits, ref schema, .. } = *options;
        let mut compiler = Compiler::new(from).limits(limits).safe_nan(safe_nan);
        (compiler.declared, compiler.given) = (options.declared.clone(), options.given.clone());
        let Lowered { ir, errors, mut warnings } = compiler.lower_unspecialized(source)?;
        if let Some(first) = errors.into_iter().next() {
            return Err(Error::in_program(first, source));
        }
        if !schema.is_empty() {
            warnings.extend(schema.mismatches(&compiler.lower(source)?.ir));
        }
        let given = options.given.tree(&limits)?;
        let (schema, given, options) = (schema.get(), given.as_ref(), &compiler.options);
        let request =
            Request { text: source, ir: &ir, from, to, exact, fold, schema, given, options };
        let written = exprism_translate::translate(request)
            .map_err(|fault| Error::in_program(fault, source))?;
        let differences = written.differences.map(|all| all.warnings()).unwrap_or_default();
        let as_diagnostic = |Warning { diagnostic, example, .. }: &Warning| {
            let example = example.as_ref().map(|found| Example::new(found, [from, to]));
            Diagnostic::warning(diagnostic.clone(), source).with_example(example)
        };
        let own = warnings.into_iter().map(|warning| Diagnostic::warning(warning, source));
        let warnings = own.chain(differences.iter().map(as_diagnostic)).collect();
        Ok(Translation { text: written.text, warnings, differences, job: self })
    }
}
