//! Many separate programs, each run in turn on each record, so that none stays in the caches.

use datalogic_rs::bumpalo::Bump;
use datalogic_rs::{Engine, ParsedData};
use exprism::{Backend, Document};

use crate::contender::{Contender, Lineup};
use crate::workload::{Records, Rule};
use crate::{Result, each};

pub fn lineup(rules: &[Rule], records: &Records) -> Result<Lineup<'static>> {
    let mut lineup = Lineup::default();
    let evaluations = rules.len() * records.lines.len();

    let evaluators = rules.iter().map(|rule| Ok(rule.compile(Backend::Jit)?.evaluator()));
    let mut evaluators = evaluators.collect::<Result<Vec<_>>>()?;
    let documents = records.parsed(Document::parse)?;
    lineup.add(Contender::new("exprism", evaluations, move |sink| {
        documents.iter().try_for_each(
            |record| each!(sink, evaluator in &mut evaluators => evaluator.eval(record)?),
        )
    }));

    let (engine, mut arena) = (Engine::new(), Bump::new());
    let logics = rules.iter().map(|rule| Ok(engine.compile(rule.jsonlogic.as_str())?));
    let logics = logics.collect::<Result<Vec<_>>>()?;
    let parsed = records.parsed(ParsedData::from_json)?;
    lineup.add(Contender::new("datalogic", evaluations, move |sink| {
        parsed.iter().try_for_each(|record| {
            each!(sink, logic in &logics => {
                arena.reset();
                engine.evaluate(logic, record, &arena)?
            })
        })
    }));
    Ok(lineup)
}
