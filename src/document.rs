//! A record parsed ahead of time.

use std::fmt;

use exprism_ir::Conventions;
use exprism_runtime::json::{self, Numbers};
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{OwnedValue, ShapeRef, Value};

use crate::scratch::with_context;
use crate::{Error, Limits, Source, ValueRef, source};

/// A record in the layout that native code reads, parsed once for any number of programs. Clones
/// share it, on any thread.
///
/// ```
/// use exprism::{Dialect, Document};
///
/// let order = Document::parse(r#"{"price": 9.5, "qty": 3}"#)?;
/// for (text, expected) in [("price * qty", 28.5), ("price / 2", 4.75)] {
///     let mut evaluator = exprism::compile(text, Dialect::JmesPath)?.evaluator();
///     assert_eq!(evaluator.eval(&order)?.as_f64(), Some(expected));
/// }
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone)]
pub struct Document(OwnedValue);

impl Document {
    /// Parses one JSON value, within the default limits.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::parse_within(text, &Limits::default())
    }

    /// Parses one JSON value, within the depth and record size of `limits`.
    ///
    /// ```
    /// use exprism::{Document, Limit, Limits};
    ///
    /// assert!(Document::parse_within("[[1]]", &Limits::default().with(Limit::Depth, 1)).is_err());
    /// ```
    pub fn parse_within(text: &str, limits: &Limits) -> Result<Self, Error> {
        with_context(limits, |cx| {
            cx.begin_record();
            json::read_owned(cx, text).map(Self).map_err(Error::unplaced)
        })
    }

    /// Copies a `serde_json::Value`, or any other [`Source`], within the default limits.
    ///
    /// ```
    /// let document = exprism::Document::from_value(&serde_json::json!({"a": [1, 2.0]}))?;
    /// assert_eq!(document.to_string(), r#"{"a":[1,2.0]}"#);
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn from_value<T: ?Sized>(value: &T) -> Result<Self, Error>
    where
        for<'a> &'a T: Source<'a>,
    {
        with_context(&Limits::default(), |cx| {
            cx.begin_record();
            Ok(Self(OwnedValue::new(source::read(cx, value, ShapeRef::WHOLE)?)))
        })
    }

    #[inline]
    pub(crate) fn value(&self) -> Value<'_> {
        self.0.get()
    }

    /// The value where it is stored, so that native code can be given its address.
    #[inline]
    pub(crate) fn stored_value(&self) -> &Value<'_> {
        self.0.as_value()
    }
}

/// As by [`ValueRef::to_json`]. So a host function can return any [`Source`] as a document.
///
/// ```
/// let document = exprism::Document::parse("[1, 2.0]")?;
/// assert_eq!(serde_json::Value::from(document), serde_json::json!([1, 2.0]));
/// # Ok::<(), exprism::Error>(())
/// ```
impl From<Document> for serde_json::Value {
    fn from(document: Document) -> Self {
        let as_written =
            Conventions { numbers: Numbers::Typed, truth: Truthiness::OnlyTrue, sorts_keys: false };
        ValueRef::new(document.value(), &as_written).to_json()
    }
}

/// Compact JSON.
impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        json::write(f, self.value(), Numbers::Typed)
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Document({self})")
    }
}
