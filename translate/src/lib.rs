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
//! | `schema` | what the user has said of the data |
//! | `search` | find records on which two programs differ |
//! | `warnings`, `wording` | give the differences that remain a record each, and put them in words |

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
mod magnitude;
mod operation;
mod ordinary;
mod path;
mod recipes;
mod schema;
mod search;
mod substitute;
mod targets;
mod type_tests;
mod walk;
mod warnings;
mod word;
mod wording;

use std::sync::Arc;

use exprism_frontends::{Dialect, Options, format, is_json, lower, lowers_to};
use exprism_ir::Ir;
use exprism_ir::passes::{Given, fold, specialize};
use exprism_runtime::{Context, Diagnostic, ErrorKind, Fault, Limit, Limits};

use crate::difference::{Cause, Site};
use crate::equality::Equality;
use crate::languages::Languages;
use crate::ordinary::{OrdinaryRecords, Uses};
pub use crate::schema::{Schema, mismatches};
use crate::search::Explorer;
pub use crate::search::{Example, Findings, find_differences, same_results};
use crate::targets::Printer;
pub use crate::warnings::{Warning, table};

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
    /// The records that it must be right for, if not all.
    pub schema: Option<&'a Arc<Schema>>,
    /// The inputs to specialize it for, which implies folding.
    pub given: Option<&'a Given>,
    /// The limits, and the options of both dialects.
    pub options: &'a Options,
}

/// A translated program.
pub struct Translation {
    /// Its text.
    pub text: String,
    /// Where it differs from its source, if anywhere.
    pub differences: Option<Differences>,
}

impl Translation {
    fn exact(text: String) -> Self {
        Self { text, differences: None }
    }
}

/// The ways in which one translation differs from its source.
pub struct Differences {
    sites: Vec<Site>,
    /// The source as it was translated, and the meaning of the translation.
    programs: [Ir; 2],
    uses: Uses,
    languages: Languages,
    schema: Option<Arc<Schema>>,
    limits: Limits,
}

impl Differences {
    /// A warning for each, with a record on which both programs were run and differed.
    pub fn warnings(&self) -> Vec<Warning> {
        let Self { sites, programs, uses, languages, schema, limits } = self;
        // A record that shows only the last digits of a huge integer would convince nobody.
        let equality = Equality::of_values(false, false).for_results(true);
        let explorer =
            Explorer::new(programs.each_ref(), &[uses], schema.as_deref(), equality, limits);
        warnings::warnings(sites, explorer, programs[0].root(), *languages)
    }

    /// Whether `record` is ordinary, so that the translation promises the source's result on it.
    pub fn is_ordinary(&self, record: &serde_json::Value) -> bool {
        let has = |cause| self.sites.iter().any(|site| site.difference.cause == cause);
        let records = OrdinaryRecords {
            ir: &self.programs[0],
            uses: &self.uses,
            overruns_searches: has(Cause::LateError),
            loses_key_order: has(Cause::KeyOrder),
            misreads_scalars: has(Cause::ScalarRecord),
        };
        let cx = Context::new(self.limits);
        search::records::to_value(&cx, record).is_ok_and(|record| records.contains(&cx, record))
    }
}

/// What it takes to write a program in any target, be that a dialect or not.
#[derive(Clone, Copy)]
struct Job<'a> {
    /// The source's text.
    text: &'a str,
    languages: Languages,
    exact: bool,
    schema: Option<&'a Arc<Schema>>,
    limits: Limits,
}

/// Writes a program in a dialect.
pub fn translate(request: Request<'_>) -> Result<Translation, Fault> {
    let Request { text, ir, from, to, exact, schema, options, .. } = request;
    let languages = Languages { source: from, target: targets::for_dialect(to, options.safe_nan) };
    let job = Job { text, languages, exact, schema, limits: options.limits };
    let folded = || fold(ir, &options.limits);
    let translation = match (request.given, request.fold) {
        (Some(given), _) => {
            let rest = fold(&specialize(ir, given), &options.limits);
            if from == to { specialized(request, job, given, &rest)? } else { write(job, &rest)? }
        }
        (None, true) if from == to => {
            // Where folding changes nothing, the author's own words are kept.
            let exactly = |ir: &Ir| write(job.for_own_dialect(), ir).ok();
            match exactly(&folded()) {
                Some(simpler) if exactly(ir).is_none_or(|plain| plain.text != simpler.text) => {
                    simpler
                }
                _ => reformatted(request, job)?,
            }
        }
        (None, true) => write(job, &folded())?,
        (None, false) if from == to || is_json(to) && lowers_to(text, to, options, ir) => {
            reformatted(request, job)?
        }
        // What the target lacks may be gone once the constants are folded.
        (None, false) => write(job, ir).or_else(|refusal| match refusal.kind {
            ErrorKind::Unsupported => write(job, &folded()).map_err(|_| refusal),
            _ => Err(refusal),
        })?,
    };
    Diagnostic::check_limit(&options.limits, Limit::TranslationBytes, translation.text.len())?;
    Ok(translation)
}

impl Job<'_> {
    /// A program that stays in its dialect keeps its meaning on every record.
    fn for_own_dialect(self) -> Self {
        Self { exact: true, schema: None, ..self }
    }
}

/// Writes `ir` in the job's target.
fn write(job: Job<'_>, ir: &Ir) -> Result<Translation, Fault> {
    let Job { languages, schema, .. } = job;
    let walk::Draft { code, sites, uses } = walk::translate(job, ir)?;
    let text = Printer::print(languages.target, &code, &job.limits)?;
    // The text may be too deep for the limits. Any other error in it is our own.
    let limits = job.limits.with(Limit::ProgramBytes, u64::MAX);
    let in_output = |fault: Fault| match fault.kind {
        ErrorKind::Limit => Box::new(Diagnostic { span: None, ..*fault }),
        _ => Diagnostic::new(
            ErrorKind::Internal,
            format!("the translation is not valid: {}", fault.message),
        ),
    };
    let meaning = languages.target.meaning(&code, &text, &limits).map_err(in_output)?;
    let text = languages.target.lay_out(text, &limits).map_err(in_output)?;
    let differences = (!sites.is_empty()).then(|| Differences {
        sites,
        programs: [ir.clone(), meaning],
        uses,
        languages,
        schema: schema.cloned(),
        limits,
    });
    Ok(Translation { text, differences })
}

/// The program's own text, which means the same in the target, formatted.
fn reformatted(request: Request<'_>, job: Job<'_>) -> Result<Translation, Fault> {
    let formatted = format(request.text, request.to, request.options)?;
    if is_json(request.to) {
        return Ok(Translation::exact(formatted));
    }
    // Writing it from the IR is better if that drops parentheses or blanks and nothing else, so
    // that no name, spelling or comment is lost.
    let substance =
        |text: &str| text.replace(|one: char| one.is_whitespace() || matches!(one, '(' | ')'), "");
    let written = write(job.for_own_dialect(), request.ir).ok();
    let tidier = written.filter(|written| substance(&written.text) == substance(&formatted));
    Ok(tidier.unwrap_or_else(|| Translation::exact(formatted)))
}

/// `rest`, which is what remains of the program once `given` is known, in the program's own dialect.
fn specialized(
    request: Request<'_>,
    job: Job<'_>,
    given: &Given,
    rest: &Ir,
) -> Result<Translation, Fault> {
    let Request { text, ir, to, options, .. } = request;
    let substituted = || {
        let text = substitute::substitute(text, ir, given, job.languages.target, &job.limits)?;
        let written =
            lower(&text, to, options).ok().filter(|lowered| lowered.errors.is_empty())?.ir;
        let is_right = find_differences([rest, &written], None, &job.limits, 1).different == 0;
        is_right.then(|| format(&text, to, options).ok())?
    };
    write(job.for_own_dialect(), rest)
        .or_else(|refusal| substituted().map(Translation::exact).ok_or(refusal))
        .or_else(|_| write(job, rest))
}
