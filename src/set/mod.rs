//! Many rules that run on one record.

mod matcher;
mod part;
mod record;
#[cfg(test)]
mod tests;
mod warnings;

use std::fmt;
use std::sync::Arc;

use exprism_ir::Conventions;
use exprism_runtime::{Limits, Shape};

pub use self::matcher::{Matcher, Matches, Values};
use self::part::{Part, strictest};
pub use self::record::Record;
use crate::{Diagnostic, Error, ErrorKind, Program};

/// The most operations in all of a set's rules together.
const MAX_NODES: usize = 50_000_000;
/// A part is merged into the one before it once that is no more than this many times as large.
const PART_RATIO: usize = 8;

/// Named rules, of any dialects, that are matched against a record together. A set gives exactly
/// what its rules give one by one, but it reads the record once, and runs only the rules that its
/// index cannot decide.
///
/// Clones share it, on any thread. Changing a set leaves its clones and matchers as they were.
///
/// ```
/// use exprism::{Dialect, Document, RuleSet, compile};
///
/// let set = RuleSet::new([
///     ("bulk".to_owned(), compile("qty >= 10", Dialect::Rhai)?),
///     ("german".to_owned(), compile(r#"{"==": [{"var": "country"}, "DE"]}"#, Dialect::JsonLogic)?),
///     ("gift".to_owned(), compile("contains(tags, 'gift')", Dialect::JmesPath)?),
/// ])?;
/// let order = Document::parse(r#"{"qty": 2, "country": "DE", "tags": ["gift"]}"#)?;
/// let mut matcher = set.matcher();
/// assert_eq!(matcher.matches(&order).names().collect::<Vec<_>>(), ["german", "gift"]);
/// assert_eq!(matcher.first(&order).positions(), [1]);
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone)]
pub struct RuleSet(Arc<Contents>);

/// A change marks a rule as removed from its part, and puts a new rule in a small part of its own.
/// Parts are merged as they grow, so a set has few of them, and a change costs little on average.
#[derive(Clone, Default)]
struct Contents {
    rules: Vec<Arc<Rule>>,
    /// Each rule's, side by side, so that going through all results touches no rule.
    conventions: Vec<Conventions>,
    /// The largest first.
    parts: Vec<PlacedPart>,
    /// What the rules read.
    shape: Shape,
    /// The strictest of the rules' limits.
    limits: Limits,
    nodes: usize,
}

struct Rule {
    name: String,
    program: Program,
}

impl Rule {
    fn nodes(&self) -> usize {
        self.program.engine().lowered.node_count()
    }
}

#[derive(Clone)]
struct PlacedPart {
    part: Arc<Part>,
    /// Where each of the part's rules is in the set, in ascending order, or [`REMOVED`].
    positions: Vec<u32>,
    /// How many of them are not removed.
    live: usize,
}

const REMOVED: u32 = u32::MAX;

impl RuleSet {
    /// The most rules that a set can have. A later release may allow more.
    pub const MAX_RULES: usize = 1_000_000;

    /// The set of `rules`, in their order. Names need not be distinct.
    ///
    /// A set has at most [`Self::MAX_RULES`] rules, with 50,000,000 operations among them. More is an error of
    /// kind `limit`, which comes before any work is done on the rules.
    pub fn new(rules: impl IntoIterator<Item = (String, Program)>) -> Result<Self, Error> {
        let mut contents = Contents::default();
        for (name, program) in rules {
            contents.push(Rule { name, program })?;
        }
        contents.add_part((0..contents.rules.len() as u32).collect());
        Ok(Self(Arc::new(contents)))
    }

    /// A matcher for one thread.
    pub fn matcher(&self) -> Matcher {
        Matcher::new(self.clone())
    }

    /// Each rule's name and program, in order.
    pub fn rules(&self) -> impl ExactSizeIterator<Item = (&str, &Program)> {
        self.0.rules.iter().map(|rule| (rule.name.as_str(), &rule.program))
    }

    /// The name and program of the rule at `position`.
    pub fn get(&self, position: usize) -> Option<(&str, &Program)> {
        self.0.rules.get(position).map(|rule| (rule.name.as_str(), &rule.program))
    }

    /// The number of rules.
    pub fn len(&self) -> usize {
        self.0.rules.len()
    }

    /// Whether it has no rules.
    pub fn is_empty(&self) -> bool {
        self.0.rules.is_empty()
    }

    /// Adds a rule after the others.
    ///
    /// ```
    /// use exprism::{Dialect, RuleSet, compile};
    ///
    /// let mut set = RuleSet::new([])?;
    /// set.add("adult", compile("age >= 18", Dialect::Rhai)?)?;
    /// let mut before = set.matcher();
    /// set.replace("adult", compile("age >= 21", Dialect::Rhai)?)?;
    /// assert_eq!(before.matches(r#"{"age": 19}"#).positions(), [0]);
    /// assert!(set.matcher().matches(r#"{"age": 19}"#).positions().is_empty());
    /// set.remove("adult")?;
    /// assert!(set.is_empty());
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn add(&mut self, name: impl Into<String>, program: Program) -> Result<(), Error> {
        let contents = Arc::make_mut(&mut self.0);
        contents.push(Rule { name: name.into(), program })?;
        contents.add_part(vec![contents.rules.len() as u32 - 1]);
        Ok(())
    }

    /// Gives the first rule called `name` another program. It keeps its position.
    pub fn replace(&mut self, name: &str, program: Program) -> Result<(), Error> {
        let (position, rule) = (self.position(name)?, Rule { name: name.to_owned(), program });
        let nodes = self.0.nodes - self.0.rules[position].nodes() + rule.nodes();
        check_size(self.len(), nodes)?;
        let contents = Arc::make_mut(&mut self.0);
        contents.nodes = nodes;
        contents.conventions[position] = rule.program.engine().conventions;
        contents.rules[position] = Arc::new(rule);
        contents.remove_from_parts(position as u32, 0);
        contents.add_part(vec![position as u32]);
        Ok(())
    }

    /// Removes the first rule called `name`. Each rule after it moves up by one position.
    pub fn remove(&mut self, name: &str) -> Result<(), Error> {
        let position = self.position(name)?;
        let contents = Arc::make_mut(&mut self.0);
        contents.nodes -= contents.rules.remove(position).nodes();
        contents.conventions.remove(position);
        contents.remove_from_parts(position as u32, 1);
        contents.add_part(Vec::new());
        Ok(())
    }

    /// What is suspect among the rules, each with its rule's position: a name that comes again, a
    /// rule that can never hold, and one that repeats an earlier rule.
    ///
    /// ```
    /// let never = exprism::compile("age > 65 && age < 18", exprism::Dialect::Rhai)?;
    /// let warnings = exprism::RuleSet::new([("senior".to_owned(), never)])?.warnings();
    /// assert_eq!(warnings[0].1.message(), "the rule `senior` can never hold");
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn warnings(&self) -> Vec<(usize, Diagnostic)> {
        warnings::find(self)
    }

    fn position(&self, name: &str) -> Result<usize, Error> {
        self.0.rules.iter().position(|rule| rule.name == name).ok_or_else(|| {
            Error::new(ErrorKind::UndefinedVariable, format!("the set has no rule `{name}`"))
        })
    }
}

fn check_size(rules: usize, nodes: usize) -> Result<(), Error> {
    let message = match (rules > RuleSet::MAX_RULES, nodes > MAX_NODES) {
        (true, _) => format!("the set has too many rules: the limit is {}", RuleSet::MAX_RULES),
        (_, true) => format!("the set's rules have too many operations: the limit is {MAX_NODES}"),
        _ => return Ok(()),
    };
    Err(Error::new(ErrorKind::Limit, message))
}

impl Contents {
    /// Appends a rule that is in no part yet.
    fn push(&mut self, rule: Rule) -> Result<(), Error> {
        check_size(self.rules.len() + 1, self.nodes + rule.nodes())?;
        self.nodes += rule.nodes();
        self.conventions.push(rule.program.engine().conventions);
        self.rules.push(Arc::new(rule));
        Ok(())
    }

    /// Marks the rule at `removed` as gone, and moves those after it up by `shift`.
    fn remove_from_parts(&mut self, removed: u32, shift: u32) {
        for PlacedPart { positions, live, .. } in &mut self.parts {
            for position in positions.iter_mut().filter(|position| **position != REMOVED) {
                if *position == removed {
                    (*position, *live) = (REMOVED, *live - 1);
                } else if *position > removed {
                    *position -= shift;
                }
            }
        }
    }

    /// Makes a part of the rules at `positions`. It takes in every part that is not much larger, or
    /// is mostly removed rules.
    fn add_part(&mut self, mut positions: Vec<u32>) {
        let is_wasteful = |part: &PlacedPart| part.live * 2 < part.positions.len();
        while self.parts.iter().any(is_wasteful)
            || self.parts.last().is_some_and(|last| last.live <= positions.len() * PART_RATIO)
        {
            let merged = self.parts.pop().into_iter().flat_map(|part| part.positions);
            positions.extend(merged.filter(|position| *position != REMOVED));
        }
        positions.sort_unstable();
        if !positions.is_empty() {
            let program = |position: &u32| self.rules[*position as usize].program.clone();
            let part = Arc::new(Part::new(positions.iter().map(program).collect()));
            self.parts.push(PlacedPart { part, live: positions.len(), positions });
        }
        self.shape = Shape::default();
        self.parts.iter().for_each(|placed| self.shape.include(&placed.part.shape));
        let limits = |PlacedPart { part, positions, .. }: &PlacedPart| {
            part.strictest_limits(|rule| positions[rule] != REMOVED)
        };
        self.limits = strictest(self.parts.iter().map(limits));
    }
}

impl fmt::Debug for RuleSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RuleSet").field("len", &self.len()).finish_non_exhaustive()
    }
}
