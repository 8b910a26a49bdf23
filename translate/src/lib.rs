//! Internal to Exprism, with no stable API: from the IR to the text of another language.
//!
//! No code knows a pair of languages, and none is trusted to know what a target means.
//!
//! | module | job |
//! | --- | --- |
//! | `targets` | spell each language's words, and say what the text means |
//! | `recipes` | offer ways to compose each operation of the IR from words |
//! | `check` | run a recipe beside the operation on test values, and compare |
//! | `ordinary`, `domain` | say which values an operand can have, and which of them are ordinary |
//! | `walk` | walk the program, and take the smallest recipe that passes for each node |
//! | `warnings`, `wording` | group the differences that remain, and put them in words |

#![forbid(unsafe_code)]

mod check;
mod code;
mod difference;
mod domain;
mod equality;
mod field;
mod function;
mod kinds;
mod languages;
mod operation;
mod ordinary;
mod path;
mod recipes;
mod targets;
mod type_tests;
mod walk;
mod warnings;
mod word;
mod wording;

use exprism_frontends::{Dialect, Options, format, is_json, lowers_to};
use exprism_ir::{Ir, passes};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Limit, Limits};

use crate::difference::Cause;
use crate::languages::Languages;
pub use crate::ordinary::OrdinaryRecords;
use crate::targets::Printer;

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

/// A translated program.
pub struct Translation {
    /// Its text.
    pub text: String,
    /// Where it differs from its source.
    pub warnings: Vec<Fault>,
    /// The records on which it is sure not to; none stands for all.
    pub ordinary: Option<OrdinaryRecords>,
}

impl Translation {
    fn exact(text: String) -> Self {
        Self { text, warnings: Vec::new(), ordinary: None }
    }
}

/// What it takes to write a program in any target, be that a dialect or not.
#[derive(Clone, Copy)]
struct Job<'a> {
    /// The source's text.
    text: &'a str,
    languages: Languages,
    exact: bool,
    limits: Limits,
}

/// Writes a program in a dialect.
pub fn translate(request: Request<'_>) -> Result<Translation, Fault> {
    let Request { text, ir, from, to, exact, fold, options } = request;
    let languages = Languages { source: from, target: targets::for_dialect(to, options.safe_nan) };
    let job = Job { text, languages, exact, limits: options.limits };
    let folded = || passes::fold(ir, &options.limits);
    let translation = match (from == to, fold) {
        (true, true) => {
            let exactly = |ir: &Ir| write(Job { exact: true, ..job }, ir).ok();
            // Where folding changes nothing, the author's own words are kept.
            match exactly(&folded()) {
                Some(simpler) if exactly(ir).is_none_or(|plain| plain.text != simpler.text) => {
                    simpler
                }
                _ => reformat(request, job)?,
            }
        }
        (true, false) => reformat(request, job)?,
        (false, false) if is_json(to) && lowers_to(text, to, options, ir) => {
            reformat(request, job)?
        }
        (false, true) => write(job, &folded())?,
        // What the target lacks may be gone once the constants are folded.
        (false, false) => write(job, ir).or_else(|refusal| match refusal.kind {
            ErrorKind::Unsupported => write(job, &folded()).map_err(|_| refusal),
            _ => Err(refusal),
        })?,
    };
    Diagnostic::check_limit(&options.limits, Limit::TranslationBytes, translation.text.len())?;
    Ok(translation)
}

/// Writes `ir` in the job's target.
fn write(job: Job<'_>, ir: &Ir) -> Result<Translation, Fault> {
    let (target, draft) = (job.languages.target, walk::translate(job, ir)?);
    let text = Printer::print(target, &draft.code, &job.limits)?;
    // The text may be too deep for the limits. Any other error in it is our own.
    let limits = job.limits.with(Limit::ProgramBytes, u64::MAX);
    let in_output = |fault: Fault| match fault.kind {
        ErrorKind::Limit => Box::new(Diagnostic { span: None, ..*fault }),
        _ => Diagnostic::new(
            ErrorKind::Internal,
            format!("the translation is not valid: {}", fault.message),
        ),
    };
    target.meaning(&draft.code, &text, &limits).map_err(in_output)?;
    let text = target.lay_out(text, &limits).map_err(in_output)?;
    if draft.sites.is_empty() {
        return Ok(Translation::exact(text));
    }
    let overruns_searches =
        draft.sites.iter().any(|site| site.difference.cause == Cause::LateError);
    let ordinary = OrdinaryRecords { ir: ir.clone(), uses: draft.uses, overruns_searches };
    let warnings = warnings::warnings(draft.sites, job.languages);
    Ok(Translation { text, warnings, ordinary: Some(ordinary) })
}

/// The program's own text, which means the same in the target, formatted.
fn reformat(request: Request<'_>, job: Job<'_>) -> Result<Translation, Fault> {
    let formatted = format(request.text, request.to, request.options)?;
    if is_json(request.to) {
        return Ok(Translation::exact(formatted));
    }
    // Writing it from the IR is better if that drops parentheses or blanks and nothing else, so
    // that no name, spelling or comment is lost.
    let substance =
        |text: &str| text.replace(|one: char| one.is_whitespace() || matches!(one, '(' | ')'), "");
    let written = write(Job { exact: true, ..job }, request.ir).ok();
    let tidier = written.filter(|written| substance(&written.text) == substance(&formatted));
    Ok(tidier.unwrap_or_else(|| Translation::exact(formatted)))
}
