//! The long tail of operations. Each is one row, a [`Builtin`], that the interpreter, the folder
//! and native code all read; the rows are grouped by what they work on.
//!
//! A row is named for its behaviour, and one behaviour has one row, whichever languages use it.

pub mod arrays;
pub mod dates;
pub mod errors;
mod host;
pub mod measures;
pub mod numbers;
pub mod objects;
pub mod paths;
pub mod search;
pub mod sorting;
pub mod strings;
pub mod typed;
pub mod utf16;

use std::fmt;

pub use host::HostFunction;

use crate::ops::{Comparison, Prediction, unexpected};
use crate::{Context, Diagnostic, ErrorKind, Fault, Outcome, Types, Value};

/// A builtin's code. Its arguments have the types that its row declares.
pub type Function = for<'a> fn(&'a Context, &[Value<'a>]) -> Outcome<'a>;

/// How much of its arguments a builtin reads. This decides what is parsed of a record, and what a
/// call is charged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reads {
    /// All of each. The call is charged one pass over them; the function charges for more.
    All,
    /// Any part of each, but few parts in one call. The function charges for its work.
    Anywhere,
    /// Of a container, only how many items it has. The function charges for its work.
    Size,
    /// One element of its first argument, which is the result. The function charges for its work.
    Element,
    /// Nothing inside the elements of its first argument, some of which make up the result. The
    /// call is charged as for [`Self::All`].
    Subset,
    /// As [`Self::Subset`], but an element that is an array gives its own elements.
    Spliced,
    /// Nothing of a first argument that is an array, which is the result as it is; all of one
    /// that is not. The function charges for its work.
    PassesArray,
    /// The elements of an array, to find one that equals another argument. If the array is a
    /// constant, the search becomes a hash lookup. If both arguments are strings that are not empty,
    /// it must look for a substring. The function charges for its work.
    Search {
        /// The position of the argument looked for.
        needle: usize,
        /// The position of the array.
        haystack: usize,
        /// What makes them equal.
        equality: Comparison,
    },
}

/// One row of the table of builtins.
pub struct Builtin {
    /// The name in the IR's text.
    pub name: &'static str,
    /// The types that each argument may have; the last stands for any further ones. Another type
    /// is an `invalid-type` error, raised before the function runs.
    pub params: &'static [Types],
    /// The types that the result can have.
    pub result: Types,
    /// Whether the function can fail on such arguments, other than by passing a limit.
    pub can_fail: bool,
    /// Whether equal arguments always give an equal result; the clock does not.
    pub pure: bool,
    /// How much of the arguments it reads.
    pub reads: Reads,
    /// The types of a sole argument that is the result as it is, so that no call is needed.
    pub unchanged: Types,
    /// The code.
    pub function: Function,
}

impl Builtin {
    /// A pure builtin that cannot fail and reads all of its arguments.
    pub const fn new(
        name: &'static str,
        params: &'static [Types],
        result: Types,
        function: Function,
    ) -> Self {
        Self {
            name,
            params,
            result,
            can_fail: false,
            pure: true,
            reads: Reads::All,
            unchanged: Types::NONE,
            function,
        }
    }

    /// The same, but it can fail.
    pub const fn fallible(self) -> Self {
        Self { can_fail: true, ..self }
    }

    /// The same, but it is never folded or shared.
    pub const fn impure(self) -> Self {
        Self { pure: false, ..self }
    }

    /// The same, but it reads less.
    pub const fn reading(self, reads: Reads) -> Self {
        Self { reads, ..self }
    }

    /// The same, known to give back a sole argument of these types.
    pub const fn passing(self, unchanged: Types) -> Self {
        Self { unchanged, ..self }
    }

    /// The types that the argument at `position` may have.
    #[inline]
    pub fn param(&self, position: usize) -> Types {
        self.params.get(position).or(self.params.last()).copied().unwrap_or(Types::ANY)
    }

    /// Whether arguments of these types pass the check of [`Self::call`].
    pub fn accepts(&self, args: impl IntoIterator<Item = Types>) -> bool {
        args.into_iter().enumerate().all(|(position, types)| types.within(self.param(position)))
    }

    /// Checks the arguments' types, and runs the function.
    #[inline]
    pub fn call<'a>(&self, cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
        for (position, arg) in args.iter().enumerate() {
            if !arg.is(self.param(position)) {
                return Err(unexpected(ErrorKind::InvalidType, self.param(position), *arg));
            }
        }
        self.call_accepted(cx, args)
    }

    /// Runs the function on arguments that it is known to accept.
    #[inline]
    pub fn call_accepted<'a>(&self, cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
        if matches!(self.reads, Reads::All | Reads::Subset | Reads::Spliced) {
            cx.charge_pass(args)?;
        }
        let result = (self.function)(cx, args)?;
        // Native code relies on the row for memory safety, so a wrong one must not go unseen.
        assert!(result.is(self.result), "`{}` broke its signature", self.name);
        Ok(result)
    }

    /// What is known of the result for arguments of these types.
    pub fn predict(&self, args: impl IntoIterator<Item = Types>) -> Prediction {
        Prediction::new(self.result, self.can_fail || !self.accepts(args))
    }
}

/// Rows are statics, so each is itself alone.
impl PartialEq for Builtin {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl fmt::Debug for Builtin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// The error for an argument of the right type that cannot be used.
fn invalid(expected: &str, found: Value<'_>) -> Fault {
    let message = format!("expected {expected}, found {}", found.describe());
    Diagnostic::new(ErrorKind::InvalidValue, message)
}

/// The arguments of a builtin, read as the types that its row declares. One that is absent or of
/// another type reads as empty or zero.
pub trait Args<'a> {
    /// The argument at `position`; undefined if the call has fewer.
    fn value(&self, position: usize) -> Value<'a>;

    /// A string's text.
    #[inline]
    fn text(&self, position: usize) -> &'a str {
        self.value(position).as_str().unwrap_or_default()
    }

    /// A number, as a double.
    #[inline]
    fn number(&self, position: usize) -> f64 {
        self.value(position).as_number().unwrap_or_default()
    }

    /// An array's elements.
    #[inline]
    fn elements(&self, position: usize) -> &'a [Value<'a>] {
        self.value(position).as_array().unwrap_or_default()
    }

    /// An object's members.
    #[inline]
    fn members(&self, position: usize) -> &'a [crate::Member<'a>] {
        self.value(position).as_object().unwrap_or_default()
    }
}

impl<'a> Args<'a> for [Value<'a>] {
    #[inline]
    fn value(&self, position: usize) -> Value<'a> {
        self.get(position).copied().unwrap_or(Value::UNDEFINED)
    }
}
