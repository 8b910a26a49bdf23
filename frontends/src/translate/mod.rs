//! From the IR to the text of any dialect.

use exprism_ir::Ir;
use exprism_runtime::{Diagnostic, ErrorKind, Fault};

use crate::{Dialect, Options};

/// What to translate, and how.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// The program's text.
    pub text: &'a str,
    /// The program, lowered, with the declared types in it.
    pub ir: &'a Ir,
    /// Its dialect.
    pub from: Dialect,
    /// The dialect to write.
    pub to: Dialect,
    /// Whether every difference must be guarded against, not warned of.
    pub exact: bool,
    /// Whether to fold constants first.
    pub fold: bool,
    /// The limits, and the options of both dialects.
    pub options: &'a Options,
}

/// The translation's text and its warnings.
pub fn translate(request: Request<'_>) -> Result<(String, Vec<Fault>), Fault> {
    if request.from == request.to {
        return Ok((request.text.trim().to_owned(), Vec::new()));
    }
    Err(Diagnostic::new(ErrorKind::Unsupported, format!("{} cannot be written", request.to)))
}
