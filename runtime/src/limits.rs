//! The bounds on what a program or a record may cost.

use std::fmt;

use crate::{Diagnostic, ErrorKind, Fault};

/// One bound on what a program or a record may cost.
///
/// ```
/// # use exprism_runtime::Limit;
/// assert_eq!(Limit::Steps.name(), "steps");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// Bytes of program text; 4 MiB by default.
    ProgramBytes,
    /// Nesting of a program, a record or a built value; 512 by default.
    Depth,
    /// Operations in a program, after inlining; 1,000,000 by default.
    Nodes,
    /// Bytes of a translation's text; 16 MiB by default.
    TranslationBytes,
    /// Bytes of one record; 256 MiB by default.
    RecordBytes,
    /// Bytes that one evaluation builds, and bytes of its printed result; 256 MiB by default.
    MemoryBytes,
    /// Loop steps in one evaluation, the work of built-in functions included; 100,000,000 by
    /// default.
    Steps,
}

impl Limit {
    /// Every limit.
    pub const ALL: &'static [Self] = &[
        Self::ProgramBytes,
        Self::Depth,
        Self::Nodes,
        Self::TranslationBytes,
        Self::RecordBytes,
        Self::MemoryBytes,
        Self::Steps,
    ];

    /// The name that messages show.
    pub const fn name(self) -> &'static str {
        match self {
            Self::ProgramBytes => "program-bytes",
            Self::Depth => "depth",
            Self::Nodes => "nodes",
            Self::TranslationBytes => "translation-bytes",
            Self::RecordBytes => "record-bytes",
            Self::MemoryBytes => "memory-bytes",
            Self::Steps => "steps",
        }
    }

    const fn usual(self) -> u64 {
        match self {
            Self::ProgramBytes => 4 << 20,
            Self::Depth => 512,
            Self::Nodes => 1_000_000,
            Self::TranslationBytes => 16 << 20,
            Self::RecordBytes | Self::MemoryBytes => 256 << 20,
            Self::Steps => 100_000_000,
        }
    }

    /// The most that it can be set to: spans, node numbers and lengths have 32 bits.
    const fn ceiling(self) -> u64 {
        match self {
            Self::MemoryBytes | Self::Steps => i64::MAX as u64,
            _ => i32::MAX as u64,
        }
    }
}

/// A value for each [`Limit`]. Passing one is an error of kind `limit`.
///
/// ```
/// # use exprism_runtime::{Limit, Limits};
/// let limits = Limits::default().with(Limit::Steps, 10_000);
/// assert_eq!(limits.get(Limit::Steps), 10_000);
/// assert_eq!(limits.get(Limit::Depth), 512);
/// assert!(format!("{limits:?}").contains("steps: 10000"));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Limits([u64; Limit::ALL.len()]);

impl Default for Limits {
    fn default() -> Self {
        let none = Self([0; Limit::ALL.len()]);
        Limit::ALL.iter().fold(none, |limits, limit| limits.with(*limit, limit.usual()))
    }
}

impl fmt::Debug for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Limits");
        for &limit in Limit::ALL {
            fields.field(limit.name(), &self.get(limit));
        }
        fields.finish()
    }
}

impl Limits {
    /// Sets one limit. Memory and steps stop at 2^63 − 1 and the others at 2^31 − 1.
    #[must_use]
    pub const fn with(mut self, limit: Limit, value: u64) -> Self {
        self.0[limit as usize] = if value < limit.ceiling() { value } else { limit.ceiling() };
        self
    }

    /// The value of one limit.
    #[inline]
    pub const fn get(&self, limit: Limit) -> u64 {
        self.0[limit as usize]
    }
}

impl Diagnostic {
    /// The error for passing `limit`.
    #[cold]
    pub fn limit(limits: &Limits, limit: Limit) -> Fault {
        let what = match limit {
            Limit::ProgramBytes => "the program's text is too long",
            Limit::Depth => "the nesting is too deep",
            Limit::Nodes => "the program has too many operations",
            Limit::TranslationBytes => "the translation is too long",
            Limit::RecordBytes => "the record is too large",
            Limit::MemoryBytes => "the evaluation builds too much",
            Limit::Steps => "the evaluation takes too many steps",
        };
        let (name, value) = (limit.name(), limits.get(limit));
        Self::new(ErrorKind::Limit, format!("{what}: the limit `{name}` is {value}"))
    }

    /// Fails if `amount` is past `limit`.
    #[inline]
    pub fn check_limit(limits: &Limits, limit: Limit, amount: usize) -> Result<(), Fault> {
        if amount as u64 > limits.get(limit) { Err(Self::limit(limits, limit)) } else { Ok(()) }
    }
}
