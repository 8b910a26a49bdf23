//! The name of a part of the record.

use std::fmt;
use std::rc::Rc;

use exprism_runtime::Name;

use crate::code::Step;

/// The way from the record to one of its fields. The empty path is the record itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct FieldPath(Rc<[FieldStep]>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FieldStep {
    Key(Name),
    Index(usize),
    /// Any element of an array.
    Element,
}

impl From<&Step> for FieldStep {
    fn from(step: &Step) -> Self {
        match step {
            Step::Key(name) => Self::Key(name.clone()),
            Step::Index(index) => Self::Index(*index),
        }
    }
}

impl FieldPath {
    /// Deeper fields go unnamed, or a long chain of steps would take quadratic time.
    const MAX_STEPS: usize = 64;

    pub fn steps(&self) -> &[FieldStep] {
        &self.0
    }

    /// This field and then those that hold it, up to the record.
    pub fn ancestors(&self) -> impl Iterator<Item = Self> {
        (0..=self.0.len()).rev().map(|count| Self(self.0[..count].into()))
    }

    /// The field that `steps` lead to from this one.
    pub fn join(&self, steps: impl IntoIterator<Item = FieldStep>) -> Option<Self> {
        (self.0.len() < Self::MAX_STEPS)
            .then(|| Self(self.0.iter().cloned().chain(steps).collect()))
    }

    /// As `--type` takes it: `items[].price`.
    pub fn text(&self) -> String {
        let mut text = String::new();
        for (position, step) in self.0.iter().enumerate() {
            match step {
                FieldStep::Key(name) => {
                    text.extend([if position > 0 { "." } else { "" }, name.as_str()])
                }
                FieldStep::Index(index) => text += &format!("[{index}]"),
                FieldStep::Element => text += "[]",
            }
        }
        text
    }
}

/// As messages name it: in backticks, or as "the record".
impl fmt::Display for FieldPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.is_empty() {
            true => f.write_str("the record"),
            false => write!(f, "`{}`", self.text().replace(char::is_control, "\u{FFFD}")),
        }
    }
}
