//! One way to do the work of a race, and how it is timed.

use std::hint::black_box;
use std::time::{Duration, Instant};

use datalogic_rs::ParsedData;
use exprism::{Dialect, Document};
use serde_json::Value;

use crate::Result;

/// Long enough to dwarf reading the clock, short enough that some passes go undisturbed.
const PASS: Duration = Duration::from_millis(2);

/// A result, in the form that its engine gives it.
pub trait Answer {
    fn json(self) -> Result<Value>;
}

/// Takes each result of a round: as JSON for checking, or only so that it has to be computed.
pub enum Sink {
    Keep(Vec<Value>),
    Consume,
}

impl Sink {
    /// The results that `give` gives.
    pub fn kept(give: impl FnOnce(&mut Self) -> Result<()>) -> Result<Vec<Value>> {
        let mut sink = Self::Keep(Vec::new());
        give(&mut sink)?;
        let Self::Keep(results) = sink else { unreachable!("a round leaves the kind of sink") };
        Ok(results)
    }
}

/// Gives `$sink` the answer for each record, choosing between its kinds outside of the timed loop.
/// A macro, because answers borrow from their engine and a closure cannot return those.
#[macro_export]
macro_rules! each {
    ($sink:expr, $record:pat in $records:expr => $answer:expr) => {{
        match $sink {
            $crate::contender::Sink::Keep(results) => {
                for $record in $records {
                    results.push($crate::contender::Answer::json($answer)?);
                }
            }
            $crate::contender::Sink::Consume => {
                for $record in $records {
                    std::hint::black_box($answer);
                }
            }
        }
        Ok(())
    }};
}

type Round<'a> = Box<dyn FnMut(&mut Sink) -> Result<()> + 'a>;

pub struct Contender<'a> {
    pub name: String,
    /// The evaluations in one round.
    evaluations: usize,
    round: Round<'a>,
}

impl<'a> Contender<'a> {
    pub fn new(
        name: &str,
        evaluations: usize,
        round: impl FnMut(&mut Sink) -> Result<()> + 'a,
    ) -> Self {
        Self { name: name.into(), evaluations, round: Box::new(round) }
    }

    pub fn results(&mut self) -> Result<Vec<Value>> {
        Sink::kept(&mut self.round)
    }

    /// The nanoseconds of one evaluation, over whole rounds. A short round is first run once
    /// untimed, because the previous contender has had the caches.
    pub fn pass(&mut self) -> Result<f64> {
        let first = self.time(1)?;
        let rounds = (PASS.as_nanos() / first.as_nanos().max(1)) as usize;
        let time = if rounds == 0 { first } else { self.time(rounds)? };
        Ok(time.as_nanos() as f64 / (rounds.max(1) * self.evaluations) as f64)
    }

    fn time(&mut self, rounds: usize) -> Result<Duration> {
        clear_float_registers();
        let start = Instant::now();
        for _ in 0..rounds {
            black_box(&mut self.round)(&mut Sink::Consume)?;
        }
        Ok(start.elapsed())
    }
}

/// On x86-64 an integer's conversion waits for its register's last value unless that was cleared,
/// which can make the same hand-written function three times slower after another contender.
fn clear_float_registers() {
    #[expect(clippy::too_many_arguments, reason = "one for each register")]
    fn take(_: f64, _: f64, _: f64, _: f64, _: f64, _: f64, _: f64, _: f64) {}
    black_box(take as fn(_, _, _, _, _, _, _, _))(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0);
}

/// The contenders in one race. The first is Exprism, whose results the others must equal.
#[derive(Default)]
pub struct Lineup<'a> {
    pub contenders: Vec<Contender<'a>>,
    /// The peers that cannot take part, each with its own error.
    pub left_out: Vec<(String, String)>,
}

impl<'a> Lineup<'a> {
    pub fn add(&mut self, contender: Contender<'a>) {
        self.contenders.push(contender);
    }

    /// Adds the peer that `make` builds under `name`, unless it refuses the rule or fails on it.
    pub fn add_peer(&mut self, name: &str, make: impl FnOnce(&str) -> Result<Contender<'a>>) {
        match make(name).and_then(|mut peer| peer.time(1).map(|_| peer)) {
            Ok(peer) => self.add(peer),
            Err(error) => self.left_out.push((name.into(), error.to_string())),
        }
    }
}

impl Answer for exprism::ValueRef<'_> {
    fn json(self) -> Result<Value> {
        Ok(self.to_json())
    }
}

impl Answer for Document {
    fn json(self) -> Result<Value> {
        Ok(exprism::compile("@", Dialect::JmesPath)?.evaluator().eval(&self)?.to_json())
    }
}

impl Answer for ParsedData {
    fn json(self) -> Result<Value> {
        self.value().json()
    }
}

impl Answer for &datalogic_rs::DataValue<'_> {
    fn json(self) -> Result<Value> {
        Ok(serde_json::from_str(&self.to_string())?)
    }
}

macro_rules! plain_answers {
    ($($plain:ty),*) => {$(
        impl Answer for $plain {
            fn json(self) -> Result<Value> {
                Ok(self.into())
            }
        }
    )*};
}

plain_answers!(bool, f64, String, &[usize]);
