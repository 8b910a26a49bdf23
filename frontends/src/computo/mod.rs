//! Not yet implemented.

use exprism_runtime::{Diagnostic, ErrorKind, Fault};

use crate::{Lowered, Options};

pub(crate) fn lower(_text: &str, _options: &Options) -> Result<Lowered, Fault> {
    Err(Diagnostic::new(ErrorKind::Unsupported, "this dialect has no front end yet"))
}
