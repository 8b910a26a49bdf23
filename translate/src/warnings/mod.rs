//! The differences that remain, as warnings: each with a record that shows it, like ones grouped,
//! and those that real data is most likely to meet first.

mod evidence;
mod table;

use exprism_ir::NodeId;
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span};
use foldhash::HashSet;
use serde_json::Value as Json;

use self::evidence::{Evidence, EvidenceSearch};
pub use self::table::table;
use crate::difference::{Cause, Site};
use crate::field::FieldPath;
use crate::kinds::Kinds;
use crate::languages::Languages;
use crate::search::records::Change;
use crate::search::{Example, Explorer};
use crate::wording;

/// Records are sought for this many fields of one cause, within this much work.
const MAX_SUBJECTS: usize = 9;
const MAX_WORK_PER_CAUSE: usize = 1_000_000;

/// One way in which a translation differs from its source.
#[derive(Clone, Debug)]
pub struct Warning {
    /// It in words, at its place in the source.
    pub diagnostic: Fault,
    /// A record on which both were run and differed, if one was found.
    pub example: Option<Example>,
    cause: Cause,
    /// When they differ: "`tax` is missing".
    condition: String,
    /// The other fields for which the same was seen.
    likewise: Vec<String>,
    /// The options that declare these fields as strings, if the source's operation is meant for those.
    declarations: Option<String>,
}

/// Sites that differ in one way.
struct Group<'a> {
    cause: Cause,
    first: &'a Site,
    evidence: Option<Evidence>,
    /// The other fields for which the same was seen.
    likewise: Vec<FieldPath>,
    /// The places with the same cause for which no record was found or sought.
    unconfirmed: HashSet<Span>,
}

pub(crate) fn warnings(
    sites: &[Site],
    explorer: Explorer<'_>,
    root: NodeId,
    languages: Languages,
) -> Vec<Warning> {
    let sites = in_order(sites);
    let (mut search, mut groups) = (EvidenceSearch::new(explorer, root), Vec::new());
    let (mut confirmed_sites, mut unconfirmed) = (Vec::new(), Vec::new());
    for same_cause in sites.chunk_by(|one, next| one.difference.cause == next.difference.cause) {
        let max_work = search.work() + MAX_WORK_PER_CAUSE;
        let (mut tried, mut confirmed) = (HashSet::default(), HashSet::default());
        for site in same_cause {
            let subject = subject_key(site);
            if confirmed.contains(&subject)
                || tried.len() == MAX_SUBJECTS && !tried.contains(&subject)
            {
                continue;
            }
            tried.insert(subject.clone());
            if let Some(evidence) = search.find(site, max_work) {
                confirmed.insert(subject);
                confirmed_sites.push((site, evidence));
            }
        }
        unconfirmed
            .extend(same_cause.iter().filter(|site| !confirmed.contains(&subject_key(site))));
    }
    // A record that shows its site's own cause is the better head of a group.
    confirmed_sites.sort_by_key(|(site, evidence)| {
        cause_shown(evidence, site.difference.cause) != site.difference.cause
    });
    confirmed_sites
        .into_iter()
        .for_each(|(site, evidence)| add_confirmed(&mut groups, site, evidence));
    if groups.is_empty()
        && let Some(evidence) = search.any_difference()
    {
        add_confirmed(&mut groups, sites[0], evidence);
    }
    unconfirmed.into_iter().for_each(|site| add_unconfirmed(&mut groups, site));
    groups.sort_by_key(|group| (group.evidence.is_none(), group.cause));
    groups.into_iter().map(|group| group.into_warning(languages)).collect()
}

/// The sites from the likeliest to matter, without those that others imply.
fn in_order(sites: &[Site]) -> Vec<&Site> {
    // Where any number has the wrong type, an odd one is no further difference.
    let is_any_number =
        |site: &&Site| site.difference.kind.intersects(Kinds::INT | Kinds::FRACTION);
    let no_numbers: HashSet<_> = sites.iter().filter(is_any_number).map(subject_key).collect();
    let is_implied = |site: &Site| {
        site.difference.cause >= Cause::Rounding && no_numbers.contains(&subject_key(site))
    };
    let mut sites: Vec<_> = sites.iter().filter(|site| !is_implied(site)).collect();
    sites.sort_by_key(|Site { difference, subject, .. }| {
        (
            difference.cause,
            !difference.is_plausible,
            subject.field.is_none(),
            subject.span,
            difference.kind.bits(),
        )
    });
    sites
}

/// What sites of one cause have in common if one record stands for them all.
fn subject_key(site: &Site) -> Result<FieldPath, Span> {
    site.subject.field.clone().ok_or(site.subject.span)
}

fn add_confirmed<'a>(groups: &mut Vec<Group<'a>>, site: &'a Site, evidence: Evidence) {
    let cause = cause_shown(&evidence, site.difference.cause);
    // For the causes that real data has most, a wrong result and an error are worth telling apart.
    let failures = |evidence: &Evidence| {
        evidence.example.outcomes.each_ref().map(|one| one.is_err() && cause <= Cause::Type)
    };
    let is_like = |group: &&mut Group<'_>| {
        group.cause == cause
            && group.first.difference.is_plausible == site.difference.is_plausible
            && group.evidence.as_ref().map(failures) == Some(failures(&evidence))
    };
    let mut records =
        groups.iter().filter_map(|group| Some(&group.evidence.as_ref()?.example.record));
    if records.any(|record| *record == evidence.example.record) {
        return;
    }
    let Some(group) = groups.iter_mut().find(is_like) else {
        let (likewise, unconfirmed) = Default::default();
        return groups.push(Group {
            cause,
            first: site,
            evidence: Some(evidence),
            likewise,
            unconfirmed,
        });
    };
    let mut named = group
        .evidence
        .iter()
        .flat_map(|first| &first.changes)
        .map(|change| &change.field)
        .chain(&group.likewise);
    let field = evidence.changes.first().map(|change| change.field.clone());
    let field = field.filter(|field| !named.any(|known| known == field));
    group.likewise.extend(field);
}

/// The cause that `evidence` shows, which it may have found by other means than the check that
/// `expected` it.
fn cause_shown(evidence: &Evidence, expected: Cause) -> Cause {
    let cause_of = |change: &Change| match (&change.value, expected) {
        (None, _) => Cause::Missing,
        (Some(Json::Null), _) => Cause::Null,
        (Some(Json::Number(number)), Cause::Rounding | Cause::Magnitude) => {
            match number.as_f64().map_or(0.0, f64::abs) {
                size if size > 1e12 || size != 0.0 && size < 1e-6 => Cause::Magnitude,
                _ if number.is_f64() => Cause::Rounding,
                _ => Cause::Value,
            }
        }
        (Some(Json::Array(_)), Cause::Rounding | Cause::Magnitude) => expected,
        (_, Cause::Missing | Cause::Null | Cause::Rounding | Cause::Magnitude) => Cause::Type,
        _ => expected,
    };
    evidence.changes.iter().map(cause_of).max().unwrap_or(expected)
}

/// A site without a record is mentioned by a warning with a like cause. The sites of all other causes
/// share one warning, since most are combinations of values that the program cannot reach. The order
/// of keys has its own: it does differ, but the records of the search cannot show an order.
fn add_unconfirmed<'a>(groups: &mut Vec<Group<'a>>, site: &'a Site) {
    let cause = site.difference.cause;
    match groups.iter_mut().find(|group| {
        group.cause.is_like(cause) || group.evidence.is_none() && cause != Cause::KeyOrder
    }) {
        Some(group) if group.first.subject.span == site.subject.span => {}
        Some(group) => drop(group.unconfirmed.insert(site.subject.span)),
        None => {
            let (likewise, unconfirmed) = Default::default();
            groups.push(Group { cause, first: site, evidence: None, likewise, unconfirmed });
        }
    }
}

impl Group<'_> {
    fn into_warning(self, languages: Languages) -> Warning {
        let Self { cause, first, evidence, likewise, unconfirmed } = self;
        let condition = match &evidence {
            Some(evidence) if cause != Cause::DottedKey => wording::changes(&evidence.changes),
            _ => wording::site_condition(first),
        };
        let consequence = match &evidence {
            Some(evidence) => wording::contrast(&evidence.example.outcomes, languages, true),
            None => "the two may differ".to_owned(),
        };
        let declarations =
            evidence.as_ref().filter(|_| first.difference.is_plausible).and_then(|evidence| {
                let strings = evidence
                    .changes
                    .iter()
                    .filter(|one| one.value.as_ref().is_some_and(Json::is_string));
                strings
                    .map(|one| format!("--type {}=string", one.field.text()))
                    .reduce(|all, next| format!("{all} {next}"))
            });
        let likewise: Vec<_> = likewise.iter().map(FieldPath::to_string).collect();
        let places = if unconfirmed.len() == 1 { "place" } else { "places" };
        let help = [
            Some(match &evidence {
                Some(evidence) => format!("for example on {}", evidence.example.record),
                None => "no record was found that shows it".to_owned(),
            }),
            (!likewise.is_empty())
                .then(|| format!("likewise for {}", wording::list(&likewise, "and"))),
            (!unconfirmed.is_empty())
                .then(|| format!("they may differ at {} more {places}", unconfirmed.len())),
            declarations
                .as_ref()
                .map(|options| format!("if the data has strings, say so with `{options}`")),
        ];
        let help = help.into_iter().flatten().collect::<Vec<_>>().join("; ");
        let diagnostic =
            Diagnostic::new(error_kind(cause), format!("when {condition}, {consequence}"));
        let diagnostic = diagnostic.with_help(help).at(first.subject.span);
        Warning {
            diagnostic,
            example: evidence.map(|one| one.example),
            cause,
            condition,
            likewise,
            declarations,
        }
    }
}

fn error_kind(cause: Cause) -> ErrorKind {
    match cause {
        Cause::Missing | Cause::Null | Cause::Type | Cause::DottedKey | Cause::ScalarRecord => {
            ErrorKind::InvalidType
        }
        Cause::ZeroDivisor | Cause::Rounding | Cause::Magnitude => ErrorKind::InvalidArithmetic,
        Cause::Value | Cause::KeyOrder | Cause::SkippedError | Cause::LateError => {
            ErrorKind::InvalidValue
        }
    }
}
