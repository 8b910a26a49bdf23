//! The differences that remain, as warnings: one for each cause, the most common first.

use exprism_runtime::{Diagnostic, ErrorKind, Fault};

use crate::difference::{Cause, Site};
use crate::kinds::Kinds;
use crate::languages::Languages;
use crate::wording;

/// A warning names this many fields at most.
const MAX_NAMED: usize = 8;

pub(crate) fn warnings(mut sites: Vec<Site>, languages: Languages) -> Vec<Fault> {
    // Where any number has the wrong type, an odd one is no further difference.
    let is_any_number = |site: &&Site| site.difference.kind.intersects(Kinds::ORDINARY_NUMBERS);
    let no_numbers: Vec<_> =
        sites.iter().filter(is_any_number).map(|one| one.subject.span).collect();
    let no_numbers = foldhash::HashSet::from_iter(no_numbers);
    sites.retain(|one| {
        one.difference.cause < Cause::Rounding || !no_numbers.contains(&one.subject.span)
    });
    sites.sort_by_key(|Site { difference, subject, .. }| {
        (difference.cause, !difference.is_plausible, subject.span, difference.kind.bits())
    });
    let groups = sites.chunk_by(|one, next| one.difference.cause == next.difference.cause);
    groups.map(|group| warning(group, languages)).collect()
}

fn warning(sites: &[Site], languages: Languages) -> Fault {
    let (first, mut others) = (&sites[0], Vec::new());
    for field in sites.iter().filter_map(|site| site.subject.field.as_ref()) {
        let name = field.to_string();
        if Some(field) != first.subject.field.as_ref()
            && !others.contains(&name)
            && others.len() < MAX_NAMED
        {
            others.push(name);
        }
    }
    let kind = match first.difference.cause {
        Cause::Missing | Cause::Null | Cause::Type | Cause::DottedKey => ErrorKind::InvalidType,
        Cause::ZeroDivisor | Cause::Rounding | Cause::Magnitude => ErrorKind::InvalidArithmetic,
        Cause::Value | Cause::SkippedError | Cause::LateError => ErrorKind::InvalidValue,
    };
    let help =
        (!others.is_empty()).then(|| format!("likewise for {}", wording::list(&others, "and")));
    Diagnostic::new(kind, wording::site(first, languages)).with_help(help).at(first.subject.span)
}
