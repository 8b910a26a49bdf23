//! How many operands an operator or a function takes.

use std::fmt::Arguments;

use exprism_runtime::{Diagnostic, ErrorKind, Fault};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Arity {
    least: usize,
    most: usize,
}

impl Arity {
    pub const fn exactly(count: usize) -> Self {
        Self::between(count, count)
    }

    pub const fn at_least(least: usize) -> Self {
        Self::between(least, usize::MAX)
    }

    pub const fn between(least: usize, most: usize) -> Self {
        Self { least, most }
    }

    /// Fails unless `name` can be given `count` of what its language calls a `noun`.
    #[inline]
    pub fn check(self, name: &str, noun: &str, count: usize) -> Result<(), Fault> {
        self.check_subject(format_args!("`{name}`"), noun, count)
    }

    /// The same, for what has no name.
    #[inline]
    pub fn check_subject(
        self,
        subject: Arguments<'_>,
        noun: &str,
        count: usize,
    ) -> Result<(), Fault> {
        if (self.least..=self.most).contains(&count) {
            Ok(())
        } else {
            Err(self.mismatch(subject, noun, count))
        }
    }

    #[cold]
    fn mismatch(self, subject: Arguments<'_>, noun: &str, count: usize) -> Fault {
        let (wanted, last) = match (self.least, self.most) {
            (least, usize::MAX) => (format!("at least {least}"), least),
            (least, most) if least == most => (least.to_string(), most),
            (0, most) => (format!("at most {most}"), most),
            (least, most) if least + 1 == most => (format!("{least} or {most}"), most),
            (least, most) => (format!("{least} to {most}"), most),
        };
        let plural = if last == 1 { "" } else { "s" };
        Diagnostic::new(
            ErrorKind::InvalidArity,
            format!("{subject} takes {wanted} {noun}{plural}, not {count}"),
        )
    }
}
