//! Exprism compiles JSON Logic, JMESPath, Computo, op-object and Rhai expressions to native code,
//! and translates between them.
//!
//! ```
//! use exprism::{Dialect, Document};
//! use serde_json::json;
//!
//! let text = r#"{"*": [{"var": "price"}, {"var": "qty"}]}"#;
//! let rule = exprism::compile(text, Dialect::JsonLogic)?;
//! assert_eq!(rule.eval(&json!({"price": 9.5, "qty": 3}))?, json!(28.5));
//! assert_eq!(rule.eval_str(r#"{"price": 9.5, "qty": 3}"#)?, json!(28.5));
//!
//! // In a hot path: parse once, keep one evaluator for each thread, and borrow the result.
//! let order = Document::parse(r#"{"price": 9.5, "qty": 3}"#)?;
//! let mut evaluator = rule.evaluator();
//! assert_eq!(evaluator.eval(&order)?.as_f64(), Some(28.5));
//! # Ok::<(), exprism::Error>(())
//! ```
//!
//! # Features
//!
//! - `jit` (default): native code through Cranelift. Without it every program is interpreted.
//! - `arrow`: evaluation of Arrow record batches.

#![deny(unsafe_code)]
#![warn(missing_debug_implementations)]

#[cfg(feature = "arrow")]
mod batch;
mod compiler;
mod detect;
mod diagnostic;
mod diff;
mod document;
mod engine;
mod evaluator;
mod explain;
mod given;
mod inputs;
mod mistyped;
mod ordering;
mod program;
mod schema;
mod scratch;
mod set;
mod source;
mod trace;
mod translate;
mod typed;
mod value;

#[cfg(feature = "arrow")]
pub use batch::BatchRows;
pub use compiler::{Backend, Compiler};
pub use detect::{Detection, detect};
pub use diagnostic::{Diagnostic, Error};
pub use diff::{Diff, Example};
pub use document::Document;
pub use evaluator::Evaluator;
pub use explain::{Stage, Target};
pub use exprism_frontends::Dialect;
pub use exprism_runtime::{ErrorKind, InputType, Limit, Limits};
pub use inputs::Input;
pub use program::Program;
pub use schema::Schema;
pub use set::{Matcher, Matches, Record, RuleSet, Values};
pub use source::{Filled, Slot, Source};
pub use trace::{Observation, Trace};
pub use translate::{TranslateOptions, Translation, translate};
pub use typed::{Argument, Arguments, Return, TypedFunction};
pub use value::{ValueKind, ValueRef};

/// Compiles `text` with the default settings; [`Compiler`] has the others.
///
/// ```
/// let rule = exprism::compile("price * qty", exprism::Dialect::JmesPath)?;
/// assert_eq!(rule.eval_str(r#"{"price": 2, "qty": 3}"#)?, 6);
/// # Ok::<(), exprism::Error>(())
/// ```
pub fn compile(text: &str, dialect: Dialect) -> Result<Program, Error> {
    Compiler::new(dialect).compile(text)
}
