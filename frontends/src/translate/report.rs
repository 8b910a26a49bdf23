//! The differences that remain, in words, with like ones grouped.

use std::rc::Rc;

use exprism_runtime::json::{self, Numbers};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Span, Types, Value, View};
use foldhash::{HashMap, HashSet};

use super::kinds::Kinds;
use super::probe::{Outcome, Sides};

/// A warning names this many fields at most.
const MOST_NAMED: usize = 8;

/// What a difference is about, from the most likely to matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Topic {
    Absence,
    ZeroDivisor,
    Values,
    Skipped,
    Type,
    Shape,
    Rounding,
    Range,
}

impl Topic {
    pub fn of(kind: Kinds) -> Self {
        match kind {
            _ if Kinds::NULLISH.contains(kind) => Self::Absence,
            Kinds::CLOSE | Kinds::SIGNED_ZERO => Self::Rounding,
            Kinds::BIG_INT | Kinds::EXTREME | Kinds::NON_FINITE | Kinds::HOLDS_NON_FINITE => {
                Self::Range
            }
            _ => Self::Type,
        }
    }
}

/// One way in which an operation and its translation differ.
#[derive(Clone, Debug)]
pub(super) struct Difference {
    pub operand: usize,
    /// The operand's kind.
    pub kind: Kinds,
    pub topic: Topic,
    /// Whether the source's operation is meant for this kind too, so that records may well have it.
    pub is_meant: bool,
    /// What holds of the operand: "is missing".
    pub condition: String,
    /// What holds of another, if that matters.
    pub other: Option<String>,
    /// What the source does: "uses 0".
    pub source: String,
    pub target: String,
}

impl Difference {
    pub fn new(topic: Topic, condition: impl Into<String>, [source, target]: [&str; 2]) -> Self {
        let (condition, source, target) = (condition.into(), source.into(), target.into());
        let (operand, kind, is_meant) = (0, Kinds::empty(), false);
        Self { operand, kind, topic, is_meant, condition, other: None, source, target }
    }

    /// The target may not run an operand that can fail.
    pub fn skipped(operand: usize) -> Self {
        Self { operand, ..Self::new(Topic::Skipped, "fails", ["fails", "may not run it"]) }
    }
}

/// A difference at its place in the source.
pub(super) struct Note {
    pub difference: Difference,
    /// The path of the field that it is about.
    pub subject: Option<Rc<str>>,
    pub span: Span,
}

impl Note {
    fn subject(&self) -> String {
        match (&self.subject, self.difference.topic) {
            (Some(path), _) if path.is_empty() => "the record".to_owned(),
            (Some(path), _) => {
                format!("`{}`", path.escape_debug().to_string().replace("\\\"", "\""))
            }
            (None, Topic::ZeroDivisor) => "the divisor".to_owned(),
            (None, _) => "this value".to_owned(),
        }
    }

    /// "when `tax` is missing, jsonlogic uses 0 and jmespath fails with invalid-arithmetic".
    pub fn sentence(&self, sides: Sides<'_>) -> String {
        self.sentence_about(&self.subject(), sides)
    }

    fn sentence_about(&self, subject: &str, sides: Sides<'_>) -> String {
        let Difference { condition, other, source, target, .. } = &self.difference;
        let other =
            other.as_ref().map_or(String::new(), |other| format!(" and the other operand {other}"));
        let (from, to) = (sides.source, sides.target.dialect);
        format!("when {subject} {condition}{other}, {from} {source} and {to} {target}")
    }
}

/// One warning for each topic and pair of behaviours, the most likely to matter first.
pub(super) fn warnings(mut notes: Vec<Note>, sides: Sides<'_>) -> Vec<Fault> {
    // Where any number is of the wrong type, an odd one is no further difference.
    let is_of_numbers = |note: &&Note| {
        note.difference.topic == Topic::Type
            && note.difference.kind.intersects(Kinds::INT | Kinds::FRACTION)
    };
    let no_numbers: HashSet<_> = notes.iter().filter(is_of_numbers).map(|note| note.span).collect();
    notes
        .retain(|note| note.difference.topic < Topic::Rounding || !no_numbers.contains(&note.span));
    // What works today and would change comes before what is an error today.
    notes.sort_by_key(|Note { difference, span, .. }| {
        let Difference { topic, source, is_meant, kind, .. } = difference;
        (*topic, *span, source.starts_with("fails"), !is_meant, kind.bits())
    });
    let (mut groups, mut positions) = (Vec::<Vec<&[Note]>>::new(), HashMap::default());
    for site in notes.chunk_by(|one, next| {
        (one.difference.topic, one.span) == (next.difference.topic, next.span)
    }) {
        let Difference { topic, source, target, .. } = &site[0].difference;
        let gist = [source, target].map(|does| match topic {
            Topic::Absence | Topic::ZeroDivisor if !does.starts_with("gives") => does.as_str(),
            Topic::Absence | Topic::Type => does.split(' ').next().unwrap_or_default(),
            _ => "",
        });
        let position = *positions.entry((*topic, gist)).or_insert(groups.len());
        groups.resize_with(groups.len().max(position + 1), Vec::new);
        groups[position].push(site);
    }
    groups.iter().map(|sites| warning(sites, sides)).collect()
}

fn warning(sites: &[&[Note]], sides: Sides<'_>) -> Fault {
    let first = &sites[0][0];
    let (mut same, mut like, mut unnamed) = (vec![first.subject()], Vec::new(), 0);
    for note in sites[1..].iter().map(|site| &site[0]) {
        let subject = note.subject();
        match note.subject {
            Some(_) if same.contains(&subject) || like.contains(&subject) => {}
            Some(_) if same.len() + like.len() < MOST_NAMED => {
                let reads_alike = note.sentence_about("", sides) == first.sentence_about("", sides);
                if reads_alike && first.subject.is_some() { &mut same } else { &mut like }
                    .push(subject);
            }
            _ => unnamed += 1,
        }
    }
    let places = if unnamed == 1 { "place" } else { "places" };
    like.extend((unnamed > 0).then(|| format!("{unnamed} more {places}")));
    let mut kinds = vec!["", family(first.difference.kind)];
    for note in sites[0].iter().filter(|note| note.subject == first.subject) {
        let kind = family(note.difference.kind);
        kinds.extend((!kinds.contains(&kind)).then_some(kind));
    }
    let kinds = &kinds[2..];
    let also =
        (!kinds.is_empty()).then(|| format!("they also differ when it is {}", listed(kinds, "or")));
    let likewise = (!like.is_empty()).then(|| format!("likewise for {}", listed(&like, "and")));
    let help = also.into_iter().chain(likewise).reduce(|one, other| format!("{one}; {other}"));
    let kind = match first.difference.topic {
        Topic::Absence | Topic::Type | Topic::Shape => ErrorKind::InvalidType,
        Topic::ZeroDivisor | Topic::Range | Topic::Rounding => ErrorKind::InvalidArithmetic,
        Topic::Values | Topic::Skipped => ErrorKind::InvalidValue,
    };
    Diagnostic::new(kind, first.sentence_about(&listed(&same, "or"), sides))
        .with_help(help)
        .at(first.span)
}

fn listed(words: &[impl AsRef<str>], last: &str) -> String {
    let words: Vec<_> = words.iter().map(AsRef::as_ref).collect();
    match words.split_last() {
        Some((end, first @ [_, ..])) => format!("{} {last} {end}", first.join(", ")),
        _ => words.concat(),
    }
}

fn family(kind: Kinds) -> &'static str {
    let families = [
        (Kinds::ABSENT, "missing"),
        (Kinds::NULL, "null"),
        (Kinds::BIG_INT, "a very large integer"),
        (Kinds::EXTREME, "a very large or very small float"),
        (Kinds::NON_FINITE, "not finite"),
        (Kinds::NUMBERS, "a number"),
        (Kinds::NUMERAL, "a numeric string"),
        (Kinds::TEXTS, "a string"),
        (Kinds::BOOL, "a boolean"),
        (Kinds::LISTS, "an array"),
        (Kinds::OBJECTS, "an object"),
    ];
    families.into_iter().find(|(all, _)| all.intersects(kind)).map_or("", |(_, words)| words)
}

/// What holds of an operand that is `value`, a witness of `kind`.
pub(super) fn in_words(kind: Kinds, value: Value<'_>) -> String {
    let example = shown(value);
    match kind {
        _ if Kinds::ABSENT.contains(kind) => "is missing".to_owned(),
        Kinds::NUMERAL => format!("is a numeric string such as {example}"),
        Kinds::WORD | Kinds::ASTRAL => format!("is a string such as {example}"),
        Kinds::WHOLE => format!("is a float such as {example}.0"),
        Kinds::EXTREME if value.as_number().is_some_and(|number| number.abs() > 1e300) => {
            "is so large that a result overflows".to_owned()
        }
        Kinds::EXTREME if value.as_number().is_some_and(|number| number.abs() < 1.0) => {
            format!("is as small as {example}")
        }
        Kinds::BIG_INT => format!("is a very large integer such as {example}"),
        _ if value.is(Types::FLOAT) && example.parse::<i64>().is_ok() => format!("is {example}.0"),
        _ => format!("is {example}"),
    }
}

pub(super) fn behaviour(outcome: Outcome<'_>) -> String {
    match outcome {
        Ok(value) => format!("gives {}", shown(value)),
        Err(kind) => format!("fails with {kind}"),
    }
}

/// `value` in a sentence.
pub(super) fn shown(value: Value<'_>) -> String {
    const LONGEST: usize = 40;
    let text = match value.view() {
        View::Float(number) if number.is_nan() => return "NaN".to_owned(),
        View::Float(f64::INFINITY) => return "infinity".to_owned(),
        View::Float(f64::NEG_INFINITY) => return "-infinity".to_owned(),
        _ => json::to_string(value, Numbers::Doubles),
    };
    match text.char_indices().nth(LONGEST) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text,
    }
}
