//! Rule sets, beside each rule run by itself. A time is that of the whole set on one record.

use datalogic_rs::bumpalo::Bump;
use datalogic_rs::{Engine, ParsedData};
use exprism::{Backend, Document, Program, RuleSet};
use serde_json::Value;

use crate::bitsets::{Order, Table};
use crate::contender::{Contender, Lineup, Sink};
use crate::programs::{compile_for_datalogic, native_evaluators};
use crate::workload::{Records, Rule};
use crate::{Result, each};

/// The programs with their names. Under the default backend a set compiles what turns hot, which
/// the round that gives its results sees to.
pub fn named(rules: &[Rule]) -> Result<Vec<(String, Program)>> {
    rules.iter().map(|rule| Ok((rule.name.clone(), rule.compile(Backend::Auto)?))).collect()
}

/// The positions of the rules that hold.
pub fn matches(rules: &[Rule], records: &Records) -> Result<Lineup<'static>> {
    let (mut lineup, count) = (Lineup::default(), records.lines.len());
    let mut matcher = RuleSet::new(named(rules)?)?.matcher();
    let documents = records.parsed(Document::parse)?;
    lineup.add(Contender::new(
        "exprism",
        count,
        move |sink| each!(sink, record in &documents => matcher.matches(record).positions()),
    ));

    let (engine, mut arena, mut found) = (Engine::new(), Bump::new(), Vec::new());
    let logics = compile_for_datalogic(&engine, rules)?;
    let parsed = records.parsed(ParsedData::from_json)?;
    lineup.add(Contender::new("datalogic", count, move |sink| {
        each!(sink, record in &parsed => {
            found.clear();
            arena.reset();
            for (position, logic) in logics.iter().enumerate() {
                if engine.evaluate(logic, record, &arena)?.as_bool() == Some(true) {
                    found.push(position);
                }
            }
            &found[..]
        })
    }));

    if let Some(table) = Table::new(rules) {
        let orders = records.values.iter().map(Order::new);
        let (orders, mut found) =
            (orders.collect::<Option<Vec<_>>>().ok_or("not orders")?, Vec::new());
        lineup.add(Contender::new(
            "bitsets",
            count,
            move |sink| each!(sink, order in &orders => table.matches(order, &mut found)),
        ));
    }
    if rules.len() <= MAX_SEPARATE {
        lineup.add(separate_programs(rules, records)?);
    }
    Ok(lineup)
}

/// Only for a small set is it a question whether its programs are quicker one by one.
const MAX_SEPARATE: usize = 100;

fn separate_programs(rules: &[Rule], records: &Records) -> Result<Contender<'static>> {
    let mut evaluators = native_evaluators(rules)?;
    let (documents, mut found) = (records.parsed(Document::parse)?, Vec::new());
    Ok(Contender::new("programs", documents.len(), move |sink| {
        each!(sink, record in &documents => {
            found.clear();
            for (position, evaluator) in evaluators.iter_mut().enumerate() {
                if evaluator.eval(record)?.is_truthy() {
                    found.push(position);
                }
            }
            &found[..]
        })
    }))
}

/// The result of every rule.
pub fn values(rules: &[Rule], records: &Records) -> Result<Lineup<'static>> {
    let (mut lineup, count) = (Lineup::default(), records.lines.len());
    let mut matcher = RuleSet::new(named(rules)?)?.matcher();
    let documents = records.parsed(Document::parse)?;
    lineup.add(Contender::new("exprism", count, move |sink| {
        documents.iter().try_for_each(|record| {
            as_one(sink, |sink| each!(sink, result in matcher.values(record) => result?))
        })
    }));

    let (engine, mut arena) = (Engine::new(), Bump::new());
    let logics = compile_for_datalogic(&engine, rules)?;
    let parsed = records.parsed(ParsedData::from_json)?;
    lineup.add(Contender::new("datalogic", count, move |sink| {
        parsed.iter().try_for_each(|record| {
            arena.reset();
            as_one(
                sink,
                |sink| each!(sink, logic in &logics => engine.evaluate(logic, record, &arena)?),
            )
        })
    }));
    Ok(lineup)
}

/// Gives `sink` all that `give` gives as one array.
fn as_one(sink: &mut Sink, give: impl FnOnce(&mut Sink) -> Result<()>) -> Result<()> {
    let Sink::Keep(results) = sink else { return give(sink) };
    results.push(Value::Array(Sink::kept(give)?));
    Ok(())
}
