//! Evaluation a record at a time: parsed documents, `serde_json::Value` and JSON text.
//!
//! Both engines reuse their scratch space and lend their result, which is the fastest that each has.

use datalogic_rs::bumpalo::Bump;
use datalogic_rs::{Engine, EvalInput, ParsedData};
use exprism::{Backend, Compiler, Dialect, Document, Program};

use crate::contender::{Contender, Lineup};
use crate::workload::{Records, Rule};
use crate::{Result, each};

pub fn documents<'a>(rule: &Rule, records: &'a Records) -> Result<Lineup<'a>> {
    let mut lineup = native_and_datalogic(rule, records)?;
    lineup.add(on_documents("interpreter", &rule.compile(Backend::Interpreter)?, records)?);
    Ok(lineup)
}

/// The rule in JSON Logic and in the other languages that it is given in, on parsed documents.
pub fn twins<'a>(rule: &Rule, records: &'a Records) -> Result<Lineup<'a>> {
    let mut lineup = Lineup::default();
    if rule.jmespath.is_some() || rule.rhai.is_some() {
        lineup.add(on_documents("exprism", &rule.compile(Backend::Jit)?, records)?);
    }
    let twins =
        [("jmespath", Dialect::JmesPath, &rule.jmespath), ("rhai", Dialect::Rhai, &rule.rhai)];
    for (name, dialect, text) in twins {
        if let Some(text) = text {
            let twin = Compiler::new(dialect).backend(Backend::Jit).compile(text)?;
            lineup.add(on_documents(name, &twin, records)?);
        }
    }
    Ok(lineup)
}

pub fn native_and_datalogic<'a>(rule: &Rule, records: &'a Records) -> Result<Lineup<'a>> {
    let mut lineup = Lineup::default();
    lineup.add(on_documents("exprism", &rule.compile(Backend::Jit)?, records)?);
    let parsed = records.parsed(ParsedData::from_json)?;
    lineup.add_peer("datalogic", |name| datalogic(name, rule, parsed));
    Ok(lineup)
}

pub fn values<'a>(rule: &Rule, records: &'a Records) -> Result<Lineup<'a>> {
    let mut lineup = Lineup::default();
    let mut evaluator = rule.compile(Backend::Jit)?.evaluator();
    lineup.add(Contender::new(
        "exprism",
        records.values.len(),
        move |sink| each!(sink, record in &records.values => evaluator.eval_value(record)?),
    ));
    lineup.add_peer("datalogic", |name| datalogic(name, rule, &records.values));
    Ok(lineup)
}

pub fn text<'a>(rule: &Rule, records: &'a Records) -> Result<Lineup<'a>> {
    let mut lineup = Lineup::default();
    let mut evaluator = rule.compile(Backend::Jit)?.evaluator();
    lineup.add(Contender::new(
        "exprism",
        records.lines.len(),
        move |sink| each!(sink, record in &records.lines => evaluator.eval_str(record)?),
    ));
    lineup.add_peer("datalogic", |name| datalogic(name, rule, &records.lines));
    Ok(lineup)
}

/// From text to each engine's parsed form, which is then dropped.
pub fn parsing(records: &Records) -> Lineup<'_> {
    let (mut lineup, lines) = (Lineup::default(), &records.lines);
    lineup.add(Contender::new(
        "exprism",
        lines.len(),
        move |sink| each!(sink, line in lines => Document::parse(line)?),
    ));
    lineup.add(Contender::new(
        "datalogic",
        lines.len(),
        move |sink| each!(sink, line in lines => ParsedData::from_json(line)?),
    ));
    lineup
}

fn on_documents(name: &str, program: &Program, records: &Records) -> Result<Contender<'static>> {
    let documents = records.parsed(Document::parse)?;
    let mut evaluator = program.evaluator();
    Ok(Contender::new(
        name,
        documents.len(),
        move |sink| each!(sink, record in &documents => evaluator.eval(record)?),
    ))
}

fn datalogic<'a, R>(name: &str, rule: &Rule, records: impl AsRef<[R]> + 'a) -> Result<Contender<'a>>
where
    for<'r> &'r R: EvalInput<'r>,
{
    let engine = Engine::new();
    let logic = engine.compile(rule.jsonlogic.as_str())?;
    let mut arena = Bump::new();
    Ok(Contender::new(name, records.as_ref().len(), move |sink| {
        each!(sink, record in records.as_ref() => {
            arena.reset();
            engine.evaluate(&logic, record, &arena)?
        })
    }))
}
