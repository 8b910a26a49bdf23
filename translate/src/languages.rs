//! The two languages of a translation.

use exprism_frontends::{Dialect, conventions};
use exprism_ir::Conventions;
use exprism_runtime::json::Numbers;

use crate::equality::Equality;
use crate::targets::Target;

#[derive(Clone, Copy)]
pub(crate) struct Languages {
    pub source: Dialect,
    pub target: &'static dyn Target,
}

impl Languages {
    pub fn source_conventions(self) -> Conventions {
        conventions(self.source)
    }

    pub fn source_has_integers(self) -> bool {
        self.source.has_integers()
    }

    pub fn target_has_integers(self) -> bool {
        self.target.numbers() == Numbers::Typed
    }

    /// When a value of the target stands for one of the source, within a program.
    pub fn equality(self) -> Equality {
        Equality::of_values(self.source_has_integers(), self.target_has_integers())
    }

    /// Text that is the same for two translations only if all checks come out alike in them. The
    /// address tells apart targets that share a name and differ by an option.
    pub fn cache_key(self) -> String {
        format!("{} {} {:p}", self.source, self.target.name(), self.target)
    }
}
