//! Many separate programs, each run in turn on each record, so that none stays in the caches.

use datalogic_rs::bumpalo::Bump;
use datalogic_rs::{Engine, Logic, ParsedData};
use exprism::{Backend, Document, Evaluator};

use crate::contender::{Contender, Lineup};
use crate::workload::{Records, Rule};
use crate::{Result, each};

pub fn native_evaluators(rules: &[Rule]) -> Result<Vec<Evaluator>> {
    rules.iter().map(|rule| Ok(rule.compile(Backend::Jit)?.evaluator())).collect()
}

pub fn compile_for_datalogic(engine: &Engine, rules: &[Rule]) -> Result<Vec<Logic>> {
    rules.iter().map(|rule| Ok(engine.compile(rule.jsonlogic.as_str())?)).collect()
}

pub fn lineup(rules: &[Rule], records: &Records) -> Result<Lineup<'static>> {
    let mut lineup = Lineup::default();
    let evaluations = rules.len() * records.lines.len();

    let mut evaluators = native_evaluators(rules)?;
    let documents = records.parsed(Document::parse)?;
    lineup.add(Contender::new("exprism", evaluations, move |sink| {
        documents.iter().try_for_each(
            |record| each!(sink, evaluator in &mut evaluators => evaluator.eval(record)?),
        )
    }));

    let (engine, mut arena) = (Engine::new(), Bump::new());
    let logics = compile_for_datalogic(&engine, rules)?;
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
