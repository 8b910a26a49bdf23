//! From the IR to the text of any dialect.
//!
//! No code knows a pair of dialects, and none is trusted to know what a target means.
//!
//! | part | job |
//! | --- | --- |
//! | `LANGUAGE/emit.rs`, [`print`] | spell [`Code`] and a vocabulary of [`Word`]s |
//! | [`recipes`] | offer ways to compose each operation of the IR from words |
//! | [`judge`], [`path_judge`] | run an offer and the operation on witnesses, and compare |
//! | [`expect`], [`domain`] | say which witnesses an operand can be, and which are ordinary |
//! | [`translator`] | walks the program, and takes the smallest offer that passes |
//! | [`report`] | words the differences that remain |

mod calls;
mod code;
mod control;
mod domain;
mod expect;
mod format;
mod guard;
mod judge;
mod kinds;
mod layout;
mod loops;
mod operations;
mod path_judge;
mod paths;
mod print;
mod probe;
mod recipe;
mod recipes;
mod report;
mod tidy;
mod translator;
mod unit;
mod values;
mod witness;

use exprism_ir::{Ir, passes};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Limit};

pub(crate) use code::{Binder, Code, Form, Manner, Scope, Step};
pub(crate) use kinds::holds;
use print::Target;
pub(crate) use print::{
    ATOM, Emitter, Frame, Lets, Place, Printer, Word, Written, as_read, is_identifier,
};
use probe::Sides;
use translator::Translator;
use unit::Need;

use crate::{Dialect, Options, computo, jmespath, jsonlogic, opobject, rhai};

/// What to translate, and how.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// The program's text.
    pub text: &'a str,
    /// The program, lowered, with the declared types in it.
    pub ir: &'a Ir,
    /// Its dialect.
    pub from: Dialect,
    /// The dialect to write.
    pub to: Dialect,
    /// Whether every difference must be guarded against, not warned of.
    pub exact: bool,
    /// Whether to fold constants first.
    pub fold: bool,
    /// The limits, and the options of both dialects.
    pub options: &'a Options,
}

/// The translation's text and its warnings.
pub fn translate(request: Request<'_>) -> Result<(String, Vec<Fault>), Fault> {
    let Request { ir, from, to, exact, fold, options, .. } = request;
    let sides = Sides {
        source: from,
        target: Target { dialect: to, emitter: emitter(to, options), options },
    };
    let folded = || passes::fold(ir, &options.limits);
    let (text, warnings) = match (from == to, fold) {
        // Where folding changes nothing, the author's own words are kept.
        (true, true) => match write(&folded(), sides, true) {
            Ok(simpler) if write(ir, sides, true).ok().is_none_or(|plain| plain.0 != simpler.0) => {
                simpler
            }
            _ => reformat(request, sides)?,
        },
        (true, false) => reformat(request, sides)?,
        (false, false)
            if sides.target.emitter.is_json() && format::means(request.text, sides.target, ir) =>
        {
            reformat(request, sides)?
        }
        (false, true) => write(&folded(), sides, exact)?,
        // What the target lacks may be gone once the constants are folded.
        (false, false) => write(ir, sides, exact).or_else(|refusal| match refusal.kind {
            ErrorKind::Unsupported => write(&folded(), sides, exact).map_err(|_| refusal),
            _ => Err(refusal),
        })?,
    };
    Diagnostic::check_limit(&options.limits, Limit::TranslationBytes, text.len())?;
    Ok((text, warnings))
}

fn emitter(dialect: Dialect, options: &Options) -> &'static dyn Emitter {
    match dialect {
        Dialect::JsonLogic | Dialect::JsonLogicJs | Dialect::JsonLogicStrict => {
            jsonlogic::emit::emitter(dialect, options.safe_nan)
        }
        Dialect::JmesPath => &jmespath::emit::JmesPath,
        Dialect::Computo => &computo::emit::Computo,
        Dialect::OpObject => &opobject::emit::OpObject,
        Dialect::Rhai => &rhai::emit::Rhai,
    }
}

fn write(ir: &Ir, sides: Sides<'_>, exact: bool) -> Result<(String, Vec<Fault>), Fault> {
    write_expecting(ir, sides, exact, &[])
}

/// Where the target has no one form of a builtin for arrays and strings, the record is taken to
/// give it arrays. That narrows each field for all its uses, so the translation starts again.
fn write_expecting(
    ir: &Ir,
    sides: Sides<'_>,
    exact: bool,
    on_arrays: &[&'static str],
) -> Result<(String, Vec<Fault>), Fault> {
    let (target, mut translator) = (sides.target, Translator::new(ir, sides, exact, on_arrays));
    let program = match (translator.settled(ir.root(), Need::Output), translator.wants_arrays) {
        (Err(fault), Some(builtin))
            if fault.kind == ErrorKind::Unsupported && !on_arrays.contains(&builtin) =>
        {
            drop(translator);
            return write_expecting(ir, sides, exact, &[on_arrays, &[builtin]].concat());
        }
        (program, _) => program?,
    };
    let mut text = Printer::print(target, &program.code, &translator.fields)?;
    // The target's front end must take the text. It may be too deep for the limits.
    let limits = target.options.limits.with(Limit::ProgramBytes, u64::MAX);
    let unplaced = |fault: Fault| Box::new(Diagnostic { span: None, ..*fault });
    crate::lower(&text, target.dialect, &Options { limits, ..target.options.clone() })
        .map_err(unplaced)?;
    if target.emitter.is_json() {
        text = layout::lay_out(&text, &limits).map_err(unplaced)?;
    }
    Ok((text, report::warnings(translator.notes, sides)))
}

/// The program in its own dialect.
fn reformat(request: Request<'_>, sides: Sides<'_>) -> Result<(String, Vec<Fault>), Fault> {
    let formatted = format::format(request.text, sides.target)?;
    let written = (!sides.target.emitter.is_json()).then(|| write(request.ir, sides, true).ok());
    let tidier = written.flatten().filter(|(written, _)| format::is_tidier(written, &formatted));
    Ok(tidier.unwrap_or((formatted, Vec::new())))
}
