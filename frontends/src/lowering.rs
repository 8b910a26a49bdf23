//! What every front end works with while it builds the IR.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use exprism_ir::analysis::always_reached;
use exprism_ir::{Builder, Ir, Node, NodeId};
use exprism_runtime::builtins::HostFunction;
use exprism_runtime::{Diagnostic, Fault, Limit, Limits, Span};

use crate::Dialect;
use crate::suggest::did_you_mean;

/// A program is given this many errors and as many warnings, at most.
pub const MOST_DIAGNOSTICS: usize = 100;

/// What, beside its text, decides how a program is lowered.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The limits on the program.
    pub limits: Limits,
    /// JSON Logic's `safe-nan`.
    pub safe_nan: bool,
    /// The host's functions. An operator of the dialect hides one with its name.
    pub functions: Vec<Arc<HostFunction>>,
}

/// A lowered program and what was found wrong with it, in the order of the text.
#[derive(Debug)]
pub struct Lowered {
    /// The program.
    pub ir: Ir,
    /// Mistakes that every evaluation would meet. With any, the program must be refused.
    pub errors: Vec<Fault>,
    /// Mistakes in code that may not run, and traps.
    pub warnings: Vec<Fault>,
}

/// A program being lowered. It dereferences to its [`Builder`].
pub(crate) struct Lowering<'a> {
    pub options: &'a Options,
    builder: Builder,
    mistakes: Vec<NodeId>,
    warnings: Vec<Fault>,
}

impl<'a> Lowering<'a> {
    pub fn new(text: &str, dialect: Dialect, options: &'a Options) -> Self {
        let builder = Builder::new(dialect.conventions(), (text.len() / 6).min(1024) + 4);
        Self { options, builder, mistakes: Vec::new(), warnings: Vec::new() }
    }

    /// A malformed form, such as an unknown operator or a wrong count of operands. It fails if it
    /// is reached; that is an error now if it always is, and otherwise a warning.
    pub fn mistake(&mut self, fault: Fault, span: Span) -> NodeId {
        let node = self.builder.fail(fault, span);
        self.mistakes.push(node);
        node
    }

    /// Whether another warning would be dropped.
    pub fn has_many_warnings(&self) -> bool {
        self.warnings.len() >= MOST_DIAGNOSTICS
    }

    /// Warns of something that is valid but unlikely to be meant.
    pub fn warn(&mut self, warning: Fault, span: Span) {
        if !self.has_many_warnings() {
            self.warnings.push(warning.at(span));
        }
    }

    /// Fails if the program has grown too large. Whatever inlines must ask as it goes.
    pub fn check_size(&self) -> Result<(), Fault> {
        Diagnostic::check_limit(&self.options.limits, Limit::Nodes, self.builder.weight())
    }

    /// The host's function `name`.
    pub fn host_function(&self, name: &str) -> Option<Arc<HostFunction>> {
        self.options.functions.iter().find(|function| function.name() == name).cloned()
    }

    /// The advice for a call of `name`, which is none of `known` and no function of the host. After
    /// very many mistakes it is not worth its cost.
    pub fn suggest_callee(
        &self,
        name: &str,
        known: impl Iterator<Item = &'a str>,
    ) -> Option<String> {
        let hosts = self.options.functions.iter().map(|function| function.name());
        let is_wanted = self.mistakes.len() < 2 * MOST_DIAGNOSTICS;
        is_wanted.then(|| did_you_mean(name, known.chain(hosts)))?
    }

    pub fn finish(self, root: NodeId) -> Result<Lowered, Fault> {
        self.check_size()?;
        let Self { builder, mistakes, mut warnings, .. } = self;
        let (ir, mut errors) = (builder.finish(root), Vec::new());
        let reached = if mistakes.is_empty() { Vec::new() } else { always_reached(&ir) };
        for node in mistakes {
            let list = if reached[node.index()] { &mut errors } else { &mut warnings };
            if let (Node::Fail(fault), ..MOST_DIAGNOSTICS) = (&ir[node], list.len()) {
                list.push(fault.clone());
            }
        }
        warnings.sort_by_key(|warning| warning.span);
        // Inlined code repeats its mistakes.
        for list in [&mut errors, &mut warnings] {
            list.dedup_by(|one, other| one.span == other.span && one.message == other.message);
        }
        Ok(Lowered { ir, errors, warnings })
    }
}

impl Deref for Lowering<'_> {
    type Target = Builder;
    fn deref(&self) -> &Builder {
        &self.builder
    }
}

impl DerefMut for Lowering<'_> {
    fn deref_mut(&mut self) -> &mut Builder {
        &mut self.builder
    }
}
