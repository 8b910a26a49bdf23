//! Translation between dialects.

use std::fmt;
use std::sync::Arc;

use exprism_frontends::Lowered;
use exprism_translate::Request;

use crate::{Compiler, Diagnostic, Dialect, Error, InputType, Limits};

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
}

impl Translation {
    /// The program in the target dialect, with no line break at its end.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The records on which the translation and its source differ, each warning at its place in
    /// the source. With none, they give the same result on every record.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl fmt::Display for Translation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Writes the program `text` of the dialect `from` in the dialect `to`.
///
/// The translation gives the source's result on every *ordinary* record: one in which each field
/// read is present with the type that its use implies, and on which the program meets no error,
/// zero divisor or overflow. Each other difference is a [warning](Translation::warnings). What the
/// target cannot say is an error of kind [`Unsupported`](crate::ErrorKind::Unsupported).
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
    let TranslateOptions { exact, fold, safe_nan, limits, ref declared } = *options;
    let compiler = Compiler::new(from).limits(limits).safe_nan(safe_nan);
    let compiler = declared.iter().fold(compiler, |all, (path, one)| all.input_type(path, *one));
    let source = Arc::from(text);
    let Lowered { ir, errors, warnings } = compiler.lower(&source)?;
    if let Some(first) = errors.into_iter().next() {
        return Err(Error::in_program(first, &source));
    }
    let request = Request { text, ir: &ir, from, to, exact, fold, options: &compiler.options };
    let exprism_translate::Translation { text, warnings: differences, .. } =
        exprism_translate::translate(request).map_err(|fault| Error::in_program(fault, &source))?;
    // A declaration that names no input has no place. The source's own traps are `check`'s to tell.
    let unused_declarations = warnings.into_iter().filter(|warning| warning.span.is_none());
    let warnings = unused_declarations.chain(differences);
    let warnings = warnings.map(|warning| Diagnostic::warning(warning, &source)).collect();
    Ok(Translation { text, warnings })
}
