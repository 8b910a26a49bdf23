//! The machines that code is generated for, and Cranelift's settings.

use std::sync::OnceLock;

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use exprism_runtime::Fault;

use crate::unsupported;

/// An instruction set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Architecture {
    /// x86-64.
    X86_64,
    /// 64-bit Arm.
    Aarch64,
}

impl Architecture {
    /// This machine's, if native code runs on it. Windows returns two words through memory, which
    /// the calls between generated code and Rust do not allow for.
    pub const HOST: Option<Self> = match () {
        () if cfg!(any(windows, target_endian = "big", not(target_pointer_width = "64"))) => None,
        () if cfg!(target_arch = "x86_64") => Some(Self::X86_64),
        () if cfg!(target_arch = "aarch64") => Some(Self::Aarch64),
        () => None,
    };

    /// This very machine if it has this instruction set, and otherwise a typical one that does.
    pub(crate) fn isa(self) -> Result<OwnedTargetIsa, Fault> {
        if Some(self) == Self::HOST {
            return host(Effort::Quick);
        }
        let (triple, preset) = match self {
            Self::X86_64 => ("x86_64-unknown-linux-gnu", Some("haswell")),
            Self::Aarch64 => ("aarch64-unknown-linux-gnu", None),
        };
        let mut builder = isa::lookup_by_name(triple).map_err(unsupported)?;
        preset.map_or(Ok(()), |preset| builder.enable(preset)).map_err(unsupported)?;
        builder.finish(flags(Effort::Quick)).map_err(unsupported)
    }
}

/// How hard Cranelift tries.
#[derive(Clone, Copy)]
pub(crate) enum Effort {
    /// The IR is folded and shared already, and most of the code is checks that cannot be removed.
    Quick,
    /// For small functions that are made once and called for ever, where each instruction shows.
    Thorough,
}

/// This machine, with the features that its processor has.
pub(crate) fn host(effort: Effort) -> Result<OwnedTargetIsa, Fault> {
    static HOSTS: [OnceLock<Result<OwnedTargetIsa, Fault>>; 2] = [const { OnceLock::new() }; 2];
    let detect = || {
        Architecture::HOST.ok_or_else(|| unsupported("this platform has no code generator"))?;
        cranelift_native::builder().map_err(unsupported)?.finish(flags(effort)).map_err(unsupported)
    };
    HOSTS[effort as usize].get_or_init(detect).clone()
}

fn flags(effort: Effort) -> settings::Flags {
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", if matches!(effort, Effort::Thorough) { "speed" } else { "none" }),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        // A large frame must touch each page, or it could step over the stack's guard.
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        // Nothing unwinds through generated code.
        ("unwind_info", "false"),
    ] {
        flags.set(name, value).expect("Cranelift has this setting");
    }
    settings::Flags::new(flags)
}
