//! Functions that the embedding program supplies.

use std::fmt;

use crate::{Context, Outcome, Value};

type Code = dyn for<'a> Fn(&'a Context, &[Value<'a>]) -> Outcome<'a> + Send + Sync;

/// A function of the host. Its calls are never folded, shared or dropped.
pub struct HostFunction {
    name: String,
    code: Box<Code>,
}

impl HostFunction {
    /// The function `name`. Its result, and all that the result holds, must be JSON.
    pub fn new(
        name: impl Into<String>,
        code: impl for<'a> Fn(&'a Context, &[Value<'a>]) -> Outcome<'a> + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), code: Box::new(code) }
    }

    /// The name that programs call it by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Runs the function.
    pub fn call<'a>(&self, cx: &'a Context, args: &[Value<'a>]) -> Outcome<'a> {
        (self.code)(cx, args)
    }
}

impl fmt::Debug for HostFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
