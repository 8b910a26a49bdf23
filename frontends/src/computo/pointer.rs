//! JSON Pointers.

use std::borrow::Cow;

use exprism_ir::NodeId;
use exprism_runtime::ops::{Absent, Lookup, Reach};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span};

use super::lower::malformed;
use crate::json_syntax::Json;
use crate::lowering::Lowering;

/// Steps into a value.
#[derive(Clone, Copy)]
pub(super) struct Pointer<'a> {
    /// Empty, or starts with `/`.
    text: &'a str,
    span: Span,
}

impl<'a> Pointer<'a> {
    /// The pointer that `json` writes, which has at least one step.
    pub fn of(json: &Json<'a>) -> Result<Self, Fault> {
        match json.as_str() {
            Some(text) if text.starts_with('/') => Ok(Self { text, span: json.span }),
            Some(_) => {
                let fault = Diagnostic::new(ErrorKind::InvalidValue, "a pointer starts with `/`");
                Err(fault
                    .with_help(r#"the field `a.b` is written "/a/b""#.to_owned())
                    .at(json.span))
            }
            None => Err(malformed("a pointer, written as a string; it is never computed", json)),
        }
    }

    /// The first step as it is written, and the steps after it.
    pub fn split_first(self) -> (&'a str, Self) {
        let steps = self.text.get(1..).unwrap_or_default();
        let (first, text) = steps.split_at(steps.find('/').unwrap_or(steps.len()));
        (first, Self { text, ..self })
    }

    pub fn is_empty(self) -> bool {
        self.text.is_empty()
    }

    /// The part of `whole` that it points at, which must exist.
    pub fn required_part(self, ir: &mut Lowering<'_>, whole: NodeId) -> Result<NodeId, Fault> {
        self.part(ir, whole, Absent::Fail(ErrorKind::InvalidValue))
    }

    /// The part of `whole` that it points at, or what `absent` says.
    pub fn part(
        self,
        ir: &mut Lowering<'_>,
        whole: NodeId,
        absent: Absent,
    ) -> Result<NodeId, Fault> {
        let lookup = Lookup { reach: Reach::Elements, absent };
        self.text.split('/').skip(1).try_fold(whole, |base, step| {
            let name = unescape(step).map_err(|fault| fault.at(self.span))?;
            Ok(ir.field(base, &name, lookup, self.span))
        })
    }
}

/// A `~` that ends the step stands for itself.
fn unescape(step: &str) -> Result<Cow<'_, str>, Fault> {
    if !step.contains('~') {
        return Ok(step.into());
    }
    if step
        .as_bytes()
        .array_windows()
        .any(|&[one, next]| one == b'~' && !matches!(next, b'0' | b'1'))
    {
        let fault =
            Diagnostic::new(ErrorKind::InvalidValue, "expected `0` or `1` after `~` in a pointer");
        return Err(fault.with_help("`~0` stands for `~`, and `~1` for `/`".to_owned()));
    }
    Ok(step.replace("~1", "/").replace("~0", "~").into())
}
