//! What compilation costs: a rule used once, and native code beside what it saves.

use datalogic_rs::bumpalo::Bump;
use datalogic_rs::{Engine, ParsedData};
use exprism::{Backend, Compiler, Dialect, Document};

use crate::contender::{Contender, Lineup};
use crate::workload::{Records, Rule};
use crate::{Result, each, records};

/// Native compilation is slow beside the rest, and does not depend on the record.
const NATIVE_COMPILATIONS: usize = 4;

/// Each `once` and `compile` goes from the rule's text to its result for one parsed document.
pub fn lineup<'a>(rule: &'a Rule, records: &'a Records) -> Result<Lineup<'a>> {
    let mut lineup = records::native_and_datalogic(rule, records)?;
    lineup.add(once("once", Backend::Auto, rule, records.parsed(Document::parse)?));
    let few = records.parsed(Document::parse)?.into_iter().take(NATIVE_COMPILATIONS).collect();
    lineup.add(once("compile", Backend::Jit, rule, few));
    // Folding may not pay for one evaluation, so the peer runs both ways and the better counts.
    for (name, folds) in [("datalogic-once", true), ("datalogic-once-unfolded", false)] {
        lineup.add_peer(name, |name| datalogic_once(name, folds, rule, records));
    }
    Ok(lineup)
}

fn once<'a>(name: &str, backend: Backend, rule: &'a Rule, records: Vec<Document>) -> Contender<'a> {
    let compiler = Compiler::new(Dialect::JsonLogic).backend(backend);
    Contender::new(name, records.len(), move |sink| {
        let mut evaluator;
        each!(sink, record in &records => {
            evaluator = compiler.compile(&rule.jsonlogic)?.evaluator();
            evaluator.eval(record)?
        })
    })
}

fn datalogic_once<'a>(
    name: &str,
    folds: bool,
    rule: &'a Rule,
    records: &Records,
) -> Result<Contender<'a>> {
    let engine = Engine::builder().with_constant_folding(folds).build();
    let records = records.parsed(ParsedData::from_json)?;
    let mut arena = Bump::new();
    Ok(Contender::new(name, records.len(), move |sink| {
        let mut logic;
        each!(sink, record in &records => {
            arena.reset();
            logic = engine.compile(rule.jsonlogic.as_str())?;
            engine.evaluate(&logic, record, &arena)?
        })
    }))
}
