//! The list of dialects.

use std::fmt;

use exprism_ir::Conventions;
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::Truthiness;

/// A language that Exprism reads and writes.
///
/// ```
/// # use exprism_frontends::Dialect;
/// assert_eq!(Dialect::from_name("jep16"), Some(Dialect::JmesPath));
/// assert_eq!(Dialect::JmesPath.name(), "jmespath");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// JSON Logic with forgiving arithmetic, `pow`, `round`, `sum` and dates.
    JsonLogic,
    /// JSON Logic exactly as json-logic-js runs it.
    JsonLogicJs,
    /// The JSON Logic community specification.
    JsonLogicStrict,
    /// JMESPath Community with JEP-16 arithmetic.
    JmesPath,
    /// Computo's JSON syntax.
    Computo,
    /// `{"op": …}` objects.
    OpObject,
    /// Rhai expressions.
    Rhai,
}

impl Dialect {
    /// Every dialect.
    pub const ALL: &'static [Self] = &[
        Self::JsonLogic,
        Self::JsonLogicJs,
        Self::JsonLogicStrict,
        Self::JmesPath,
        Self::Computo,
        Self::OpObject,
        Self::Rhai,
    ];

    /// Its name, and then its aliases.
    const fn names(self) -> &'static [&'static str] {
        match self {
            Self::JsonLogic => &["jsonlogic"],
            Self::JsonLogicJs => &["jsonlogic-js"],
            Self::JsonLogicStrict => &["jsonlogic-strict"],
            Self::JmesPath => &["jmespath", "jep16"],
            Self::Computo => &["computo"],
            Self::OpObject => &["opobject", "op-object", "jexop"],
            Self::Rhai => &["rhai"],
        }
    }

    /// The name that `--dialect` takes.
    pub const fn name(self) -> &'static str {
        self.names()[0]
    }

    /// Whether an integer differs from a float, so that `3` is not `3.0`.
    ///
    /// ```
    /// # use exprism_frontends::Dialect;
    /// assert!(Dialect::Rhai.has_integers() && !Dialect::JmesPath.has_integers());
    /// ```
    pub const fn has_integers(self) -> bool {
        matches!(self.conventions().numbers, Numbers::Typed)
    }

    pub(crate) const fn conventions(self) -> Conventions {
        let (numbers, truth) = match self {
            Self::JsonLogic | Self::JsonLogicJs | Self::JsonLogicStrict => {
                (Numbers::Doubles, Truthiness::ScriptOrEmptyArray)
            }
            Self::JmesPath => (Numbers::Doubles, Truthiness::Empty),
            Self::Computo => (Numbers::Doubles, Truthiness::ZeroOrEmpty),
            Self::OpObject => (Numbers::Doubles, Truthiness::Script),
            Self::Rhai => (Numbers::Typed, Truthiness::OnlyTrue),
        };
        Conventions { numbers, truth, sorts_keys: matches!(self, Self::Computo) }
    }

    /// The dialect with this name or alias, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        let has_name =
            |dialect: &Self| dialect.names().iter().any(|n| n.eq_ignore_ascii_case(name));
        Self::ALL.iter().copied().find(has_name)
    }
}

/// How the results of `dialect` are written and tested. As a method it would be in the public API.
pub const fn conventions(dialect: Dialect) -> Conventions {
    dialect.conventions()
}

/// Whether the programs of `dialect` are JSON.
pub const fn is_json(dialect: Dialect) -> bool {
    !matches!(dialect, Dialect::JmesPath | Dialect::Rhai)
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
