//! What `exprism match` prints for each record.

use exprism::{Error, Evaluator, Input, Matcher, Program, RuleSet, ValueRef};
use exprism_records::json::write_string;
use exprism_records::pipeline::{Answer, Data, Failed, Outcome, Record, Task, is_unreadable};

use super::{RECORD, numbered_inputs};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// The array of the outcomes of the rules that hold.
    All,
    /// The first of them, or null.
    First,
    /// An object of every rule's result.
    Values,
}

pub(super) struct Outcomes {
    set: RuleSet,
    thens: Vec<Option<Program>>,
    /// Each rule's name as a JSON string.
    names: Vec<Vec<u8>>,
    mode: Mode,
}

pub(super) struct Worker {
    matcher: Matcher,
    /// Each is made when its rule first holds.
    thens: Vec<Option<Box<Evaluator>>>,
    text: Vec<u8>,
}

/// The first program that failed on a record, by its number.
#[derive(Default)]
struct FirstFailure(Option<(usize, Error)>);

impl FirstFailure {
    /// Writes `result`, or else null.
    fn write(&mut self, number: usize, result: Result<ValueRef<'_>, Error>, out: &mut Vec<u8>) {
        match result {
            Ok(value) => value.write_json(out),
            Err(error) => {
                self.0.get_or_insert((number, error));
                out.extend_from_slice(b"null");
            }
        }
    }
}

/// The failure for a record that could not be read.
pub(super) fn unreadable(error: Option<&Error>) -> Result<(), Failed<'static>> {
    error.map_or(Ok(()), |error| Err(Failed { program: RECORD, ..error.clone().into() }))
}

impl Outcomes {
    pub fn new(set: RuleSet, mut thens: Vec<Option<Program>>, mode: Mode) -> Self {
        if mode == Mode::Values {
            thens.clear();
        }
        let quoted = |(name, _)| {
            let mut quoted = Vec::new();
            write_string(&mut quoted, name);
            quoted
        };
        Self { names: set.rules().map(quoted).collect(), set, thens, mode }
    }

    fn write_values(
        &self,
        Worker { matcher, text, .. }: &mut Worker,
        record: &impl Record,
    ) -> Result<FirstFailure, Failed<'static>> {
        let values = match record.data() {
            Data::Json(json) => matcher.values(json),
            Data::Fields(fields) => matcher.values(fields),
        };
        unreadable(values.record_error())?;
        let mut failure = FirstFailure::default();
        for (position, result) in values.enumerate() {
            text.push(if position == 0 { b'{' } else { b',' });
            text.extend_from_slice(&self.names[position]);
            text.push(b':');
            failure.write(position, result, text);
        }
        text.push(b'}');
        Ok(failure)
    }

    /// Writes the outcomes of the rules that hold, and gives whether there are any.
    fn write_outcomes(
        &self,
        Worker { matcher, thens, text }: &mut Worker,
        record: &impl Record,
    ) -> Result<(bool, FirstFailure), Failed<'static>> {
        let found = match (record.data(), self.mode) {
            (Data::Json(json), Mode::First) => matcher.first(json),
            (Data::Json(json), _) => matcher.matches(json),
            (Data::Fields(fields), Mode::First) => matcher.first(fields),
            (Data::Fields(fields), _) => matcher.matches(fields),
        };
        unreadable(found.record_error())?;
        let first_error = found.errors().next().map(|(position, error)| (position, error.clone()));
        let (mut failure, holding) = (FirstFailure(first_error), found.positions());
        let [before, after]: [&[u8]; 2] = match (self.mode, holding) {
            (Mode::First, []) => [b"null", b""],
            (Mode::First, _) => [b"", b""],
            _ => [b"[", b"]"],
        };
        text.extend_from_slice(before);
        for (count, position) in holding.iter().copied().enumerate() {
            if count > 0 {
                text.push(b',');
            }
            let Some(then) = &self.thens[position] else {
                text.extend_from_slice(&self.names[position]);
                continue;
            };
            let evaluator = thens[position].get_or_insert_with(|| then.evaluator().into());
            // Most outcomes are constants, which need not read the record again.
            let result = if then.reads_input() {
                record.eval(evaluator)
            } else {
                evaluator.eval_inputs(&[])
            };
            unreadable(result.as_ref().err().filter(|error| is_unreadable(error)))?;
            failure.write(self.set.len() + position, result, text);
        }
        text.extend_from_slice(after);
        Ok((!holding.is_empty(), failure))
    }
}

impl Task for Outcomes {
    type Worker = Worker;
    type Summary = ();

    fn inputs(&self) -> Vec<(usize, Input)> {
        let programs = self.set.rules().map(|(_, program)| Some(program));
        let all = programs.chain(self.thens.iter().map(Option::as_ref)).enumerate();
        numbered_inputs(all.filter_map(|(number, program)| Some((number, program?))))
    }

    fn worker(&self) -> Worker {
        Worker {
            matcher: self.set.matcher(),
            thens: vec![None; self.thens.len()],
            text: Vec::new(),
        }
    }

    fn evaluate<'a>(
        &'a self,
        worker: &'a mut Worker,
        record: &'a impl Record,
        _: &mut (),
    ) -> Outcome<'a> {
        worker.text.clear();
        let (is_truthy, FirstFailure(failure)) = match self.mode {
            Mode::Values => (true, self.write_values(worker, record)?),
            Mode::All | Mode::First => self.write_outcomes(worker, record)?,
        };
        let answer = Answer::Json { text: &worker.text, is_truthy };
        failure
            .map_or(Ok(answer), |(program, error)| Err(Failed { program, error, fallback: answer }))
    }
}
