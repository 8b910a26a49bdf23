//! Telling a program's dialect from its file name and its text.

use std::path::Path;
use std::sync::Arc;

use crate::{Diagnostic, Dialect};

/// What [`detect`] makes of a program.
///
/// ```
/// let found = exprism::detect(r#"["+", 1, 2]"#, None);
/// assert_eq!(found.dialect(), exprism::Dialect::Computo);
/// assert!(found.warning().is_none());
/// ```
#[derive(Clone, Debug)]
pub struct Detection {
    dialect: Dialect,
    warning: Option<Diagnostic>,
}

impl Detection {
    /// The dialect to compile the program in.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// A warning, if the text is also a program of another dialect and means something else there.
    pub fn warning(&self) -> Option<&Diagnostic> {
        self.warning.as_ref()
    }
}

/// The dialect of a program, from the extension of its file or else from the shape of its text.
///
/// Text that is a program of no dialect gets the one whose syntax error says most. Where the
/// dialect is known, name it instead: a stored rule then keeps its meaning whatever it says.
///
/// ```
/// use exprism::{Dialect, detect};
///
/// let found = detect("7 / 2", None);
/// assert_eq!(found.dialect(), Dialect::JmesPath);
/// assert!(found.warning().unwrap().message().contains("`--dialect rhai` would give 3"));
/// assert_eq!(detect("7 / 2", Some("half.rhai".as_ref())).dialect(), Dialect::Rhai);
/// ```
pub fn detect(text: &str, file_name: Option<&Path>) -> Detection {
    let extension = file_name.and_then(Path::extension).and_then(|extension| extension.to_str());
    let (dialect, warning) = exprism_frontends::detect(text, extension);
    let warning = warning.map(|warning| Diagnostic::warning(warning, &Arc::from(text)));
    Detection { dialect, warning }
}
