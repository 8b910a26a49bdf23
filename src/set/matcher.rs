//! Running a set on records.

use std::fmt;
use std::ops::ControlFlow;

use exprism_runtime::{Context, Types, Value};
use exprism_sets::{Results, Scratch, Verdict};

use super::{Contents, REMOVED, Record, RuleSet};
use crate::{Error, Program, ValueRef};

/// A [`RuleSet`] with the scratch space of one thread. Each answer borrows from it until the next
/// record.
///
/// A record is read once, within the strictest `depth` and `record-bytes` of the set's rules. If it
/// cannot be read, every rule fails with that error.
pub struct Matcher {
    set: RuleSet,
    /// Holds the record, and what the rules compute together.
    cx: Context,
    /// For a rule that is run by itself. It is emptied after each.
    rule_cx: Context,
    scratch: Scratch,
    candidates: Vec<(u32, Verdict)>,
    found: Found,
}

#[derive(Default)]
struct Found {
    positions: Vec<usize>,
    errors: Vec<(usize, Error)>,
    record_error: Option<Error>,
}

impl Matcher {
    pub(super) fn new(set: RuleSet) -> Self {
        let [cx, rule_cx] = [set.0.limits; 2].map(Context::new);
        let (scratch, candidates, found) = Default::default();
        Self { set, cx, rule_cx, scratch, candidates, found }
    }

    /// The rules whose result for `record` is truthy, and those that fail.
    #[inline]
    pub fn matches<'a>(&'a mut self, record: impl Record<'a>) -> Matches<'a> {
        self.find(record, false)
    }

    /// The first rule whose result for `record` is truthy, and those before it that fail. No rule
    /// after it is run.
    #[inline]
    pub fn first<'a>(&'a mut self, record: impl Record<'a>) -> Matches<'a> {
        self.find(record, true)
    }

    /// Every rule's result for `record`, in order. A rule that calls the host is run when the
    /// iterator gets to it.
    ///
    /// ```
    /// use exprism::{Dialect, RuleSet, compile};
    ///
    /// let rules = [("net", "price * qty"), ("gross", "price * qty * 1.25"), ("each", "price / 0")];
    /// let rules = rules.map(|(name, text)| (name.to_owned(), compile(text, Dialect::JmesPath).unwrap()));
    /// let mut matcher = RuleSet::new(rules)?.matcher();
    /// let results = matcher.values(r#"{"price": 4, "qty": 2}"#);
    /// let numbers: Vec<_> = results.map(|result| result.ok()?.as_f64()).collect();
    /// assert_eq!(numbers, [Some(8.0), Some(10.0), None]);
    /// # Ok::<(), exprism::Error>(())
    /// ```
    #[inline]
    pub fn values<'a>(&'a mut self, record: impl Record<'a>) -> Values<'a> {
        let Self { set: RuleSet(set), cx, rule_cx, .. } = self;
        let (cx, record) = read(set, cx, record);
        let results = record.as_ref().map_or(&[][..], |record| shared_results(set, cx, *record));
        Values { set, cx, rule_cx, record, results, position: 0 }
    }

    #[inline]
    fn find<'a>(&'a mut self, record: impl Record<'a>, stops_at_first: bool) -> Matches<'a> {
        let Self { set: RuleSet(set), cx, rule_cx, scratch, candidates, found } = self;
        found.positions.clear();
        found.errors.clear();
        found.record_error = None;
        match read(set, cx, record) {
            (cx, Ok(record)) => {
                select(set, cx, record, stops_at_first, scratch, candidates);
                found.add(set, rule_cx, record, stops_at_first, candidates);
            }
            (_, Err(error)) => found.record_error = Some(error),
        }
        Matches { set, found }
    }
}

#[inline(always)]
fn read<'a>(
    set: &'a Contents,
    cx: &'a mut Context,
    record: impl Record<'a>,
) -> (&'a Context, Result<Value<'a>, Error>) {
    cx.reset();
    cx.begin_record();
    (cx, record.read_record(cx, set.shape.root()))
}

/// Lists the rules that may hold or fail, in order.
fn select<'a>(
    set: &'a Contents,
    cx: &'a Context,
    record: Value<'a>,
    stops_at_first: bool,
    scratch: &mut Scratch,
    candidates: &mut Vec<(u32, Verdict)>,
) {
    candidates.clear();
    for placed in &set.parts {
        placed.part.select(cx, record, scratch, |rule, verdict| {
            let position = placed.positions[rule];
            if position == REMOVED {
                return ControlFlow::Continue(());
            }
            candidates.push((position, verdict));
            match stops_at_first && verdict == Verdict::Holds {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        });
    }
    if set.parts.len() > 1 {
        candidates.sort_unstable_by_key(|(position, _)| *position);
    }
}

/// Every rule's result, as far as it is [known](Results::is_known) without running the rule alone.
fn shared_results<'a>(set: &'a Contents, cx: &'a Context, record: Value<'a>) -> &'a [Value<'a>] {
    if let [only] = &set.parts[..]
        && only.live == only.positions.len()
    {
        return only.part.results(cx, record);
    }
    let all = cx.variables(set.rules.len());
    for placed in &set.parts {
        for (position, result) in placed.positions.iter().zip(placed.part.results(cx, record)) {
            if let Some(slot) = all.get_mut(*position as usize) {
                *slot = *result;
            }
        }
    }
    all
}

/// Runs one rule by itself, within its own limits.
fn run_alone<'a>(
    program: &'a Program,
    cx: &'a mut Context,
    record: Value<'a>,
) -> Result<Value<'a>, Error> {
    cx.reset();
    cx.set_limits(&program.engine().limits);
    program.engine().run(cx, record).map_err(|fault| program.error(fault))
}

impl Found {
    fn add(
        &mut self,
        set: &Contents,
        cx: &mut Context,
        record: Value<'_>,
        stops_at_first: bool,
        candidates: &[(u32, Verdict)],
    ) {
        for (position, verdict) in candidates {
            let position = *position as usize;
            if *verdict == Verdict::Run {
                match run_alone(&set.rules[position].program, cx, record) {
                    Ok(result) if ValueRef::new(result, &set.conventions[position]).is_truthy() => {
                    }
                    Ok(_) => continue,
                    Err(error) => {
                        self.errors.push((position, error));
                        continue;
                    }
                }
            }
            self.positions.push(position);
            if stops_at_first {
                return;
            }
        }
    }
}

/// A clone has scratch space of its own.
impl Clone for Matcher {
    fn clone(&self) -> Self {
        self.set.matcher()
    }
}

impl fmt::Debug for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Matcher").field(&self.set).finish()
    }
}

/// The rules that hold for one record, and those that fail. A rule that fails stops no other.
///
/// ```
/// use exprism::{Dialect, RuleSet, compile};
///
/// let rules = [("rich", "income > 90000"), ("adult", "age >= 18")];
/// let rules = rules.map(|(name, text)| (name.to_owned(), compile(text, Dialect::Rhai).unwrap()));
/// let mut matcher = RuleSet::new(rules)?.matcher();
/// let found = matcher.matches(r#"{"age": 30}"#);
/// assert_eq!(found.positions(), [1]);
/// let (position, error) = found.errors().next().unwrap();
/// assert_eq!((position, error.message()), (0, "`income` is neither a variable nor a field"));
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Matches<'a> {
    set: &'a Contents,
    found: &'a Found,
}

impl<'a> Matches<'a> {
    /// The positions of the rules that hold, in order.
    #[inline]
    pub fn positions(&self) -> &'a [usize] {
        &self.found.positions
    }

    /// The names of the rules that hold, in order.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &'a str> + use<'a> {
        let rules = &self.set.rules;
        self.found.positions.iter().map(|position| rules[*position].name.as_str())
    }

    /// The position and error of each rule that fails, in order.
    pub fn errors(&self) -> impl ExactSizeIterator<Item = (usize, &'a Error)> + use<'a> {
        let Found { errors, record_error, .. } = self.found;
        let count = if record_error.is_some() { self.set.rules.len() } else { errors.len() };
        (0..count).map(move |at| match record_error {
            Some(error) => (at, error),
            None => (errors[at].0, &errors[at].1),
        })
    }

    /// Why the record could not be read, if it could not. Every rule then fails with this error.
    pub fn record_error(&self) -> Option<&'a Error> {
        self.found.record_error.as_ref()
    }
}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches")
            .field("positions", &self.found.positions)
            .field("errors", &self.found.errors)
            .field("record_error", &self.found.record_error)
            .finish()
    }
}

/// Every rule's result for one record, in order. [`Matcher::values`] has an example.
pub struct Values<'a> {
    set: &'a Contents,
    cx: &'a Context,
    rule_cx: &'a mut Context,
    record: Result<Value<'a>, Error>,
    /// Empty if the record could not be read.
    results: &'a [Value<'a>],
    position: usize,
}

impl<'a> Values<'a> {
    /// Why the record could not be read, if it could not. Every rule then fails with this error.
    pub fn record_error(&self) -> Option<&Error> {
        self.record.as_ref().err()
    }

    /// The result of a rule for which the shared code gave no scalar.
    #[inline(never)]
    fn other_result(&mut self, position: usize) -> Result<Value<'a>, Error> {
        let (record, shared) = (self.record.clone()?, self.results[position]);
        if Results::is_known(shared) {
            // This context has the strictest limits, so what passes here passes the rule's own.
            self.cx.begin_evaluation();
            if let Ok(result) = self.set.conventions[position].present(self.cx, shared) {
                return Ok(result);
            }
        }
        let program = &self.set.rules[position].program;
        let result = run_alone(program, self.rule_cx, record)?;
        // Only the result is kept, and it has been checked against the rule's limits.
        self.cx.set_budgets(i64::MAX, u64::MAX);
        self.cx.adopt(result).map_err(|fault| program.error(fault))
    }
}

impl<'a> Iterator for Values<'a> {
    type Item = Result<ValueRef<'a>, Error>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (position, conventions) = (self.position, self.set.conventions.get(self.position)?);
        self.position += 1;
        let result = match self.results.get(position) {
            Some(result) if Results::is_known(*result) && !result.is(Types::CONTAINER) => {
                Ok(*result)
            }
            _ => self.other_result(position),
        };
        Some(result.map(|result| ValueRef::new(result, conventions)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.set.rules.len() - self.position;
        (left, Some(left))
    }
}

impl ExactSizeIterator for Values<'_> {}

impl fmt::Debug for Values<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Values").field("position", &self.position).finish_non_exhaustive()
    }
}
