//! A program at each stage of its compilation, as text.

use crate::{Error, Program};

/// A stage of compilation. Its text is for people, and may change between releases.
///
/// ```
/// let rule = exprism::compile("1 + 2", exprism::Dialect::Rhai)?;
/// assert!(rule.explain(exprism::Stage::Folded)?.contains('3'));
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The typed IR, as the program was lowered.
    Ir,
    /// The IR after folding and sharing: what the engines run.
    Folded,
    /// Cranelift's IR for a target.
    Clif(Target),
    /// Assembly for a target, from any host.
    Assembly(Target),
}

/// An instruction set. The default is this machine's, or else x86-64.
///
/// ```
/// use exprism::{Dialect, Stage, Target};
///
/// let rule = exprism::compile("a * b", Dialect::JmesPath)?;
/// let assembly = rule.explain(Stage::Assembly(Target::X86_64));
/// # #[cfg(feature = "jit")]
/// assert!(assembly?.contains("mulsd"));
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// x86-64.
    #[cfg_attr(not(target_arch = "aarch64"), default)]
    X86_64,
    /// 64-bit Arm.
    #[cfg_attr(target_arch = "aarch64", default)]
    Aarch64,
}

impl Program {
    /// The program at one stage of its compilation. The last two need the feature `jit`.
    ///
    /// ```
    /// use exprism::{Dialect, Stage, Target};
    ///
    /// let rule = exprism::compile(r#"{"*": [{"var": "a"}, {"+": [1, 2]}]}"#, Dialect::JsonLogic)?;
    /// assert!(rule.explain(Stage::Ir)?.contains("add"));
    /// assert!(!rule.explain(Stage::Folded)?.contains("add"));
    /// # #[cfg(feature = "jit")]
    /// assert!(rule.explain(Stage::Assembly(Target::Aarch64))?.contains("fmul"));
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn explain(&self, stage: Stage) -> Result<String, Error> {
        let engine = self.engine();
        #[cfg(feature = "jit")]
        let compilable = || {
            let ir = engine.optimized();
            crate::engine::check_compile_cost(&ir, crate::Backend::Jit, &engine.limits).map(|()| ir)
        };
        match stage {
            Stage::Ir => Ok(engine.lowered.to_string()),
            Stage::Folded => Ok(engine.optimized().to_string()),
            #[cfg(feature = "jit")]
            Stage::Clif(target) => {
                compilable().and_then(|ir| exprism_backend_jit::clif(&ir, target.architecture()))
            }
            #[cfg(feature = "jit")]
            Stage::Assembly(target) => compilable()
                .and_then(|ir| exprism_backend_jit::assembly(&ir, target.architecture())),
            #[cfg(not(feature = "jit"))]
            Stage::Clif(_) | Stage::Assembly(_) => Err(crate::engine::no_code_generator()),
        }
        .map_err(|fault| self.error(fault))
    }
}

#[cfg(feature = "jit")]
impl Target {
    fn architecture(self) -> exprism_backend_jit::Architecture {
        match self {
            Self::X86_64 => exprism_backend_jit::Architecture::X86_64,
            Self::Aarch64 => exprism_backend_jit::Architecture::Aarch64,
        }
    }
}
