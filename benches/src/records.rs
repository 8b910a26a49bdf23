//! Evaluation a record at a time: parsed documents, `serde_json::Value` and JSON text.
//!
//! Both engines reuse their scratch space and lend their result, which is the fastest that each has.

use datalogic_rs::bumpalo::Bump;
use datalogic_rs::{Engine, EvalInput, ParsedData};
use exprism::{Backend, Compiler, Dialect, Document, Program};

use crate::contender::{Contender, Field};
use crate::workload::{Orders, Rule};
use crate::{Result, each};

pub fn documents<'a>(rule: &Rule, orders: &'a Orders) -> Result<Field<'a>> {
    let mut field = native_and_datalogic(rule, orders)?;
    field.add(on_documents("interpreter", &rule.compile(Backend::Interpreter)?, orders)?);
    Ok(field)
}

/// The rule in JSON Logic and in the other languages that it is given in, on parsed documents.
pub fn twins<'a>(rule: &Rule, orders: &'a Orders) -> Result<Field<'a>> {
    let mut field = Field::default();
    if rule.jmespath.is_some() || rule.rhai.is_some() {
        field.add(on_documents("exprism", &rule.compile(Backend::Jit)?, orders)?);
    }
    let twins =
        [("jmespath", Dialect::JmesPath, &rule.jmespath), ("rhai", Dialect::Rhai, &rule.rhai)];
    for (name, dialect, text) in twins {
        if let Some(text) = text {
            let twin = Compiler::new(dialect).backend(Backend::Jit).compile(text)?;
            field.add(on_documents(name, &twin, orders)?);
        }
    }
    Ok(field)
}

pub fn native_and_datalogic<'a>(rule: &Rule, orders: &'a Orders) -> Result<Field<'a>> {
    let mut field = Field::default();
    field.add(on_documents("exprism", &rule.compile(Backend::Jit)?, orders)?);
    let parsed = orders.parsed(ParsedData::from_json)?;
    field.add_peer("datalogic", |name| datalogic(name, rule, parsed));
    Ok(field)
}

pub fn values<'a>(rule: &Rule, orders: &'a Orders) -> Result<Field<'a>> {
    let mut field = Field::default();
    let mut evaluator = rule.compile(Backend::Jit)?.evaluator();
    field.add(Contender::new(
        "exprism",
        orders.values.len(),
        move |sink| each!(sink, order in &orders.values => evaluator.eval_value(order)?),
    ));
    field.add_peer("datalogic", |name| datalogic(name, rule, &orders.values));
    Ok(field)
}

pub fn text<'a>(rule: &Rule, orders: &'a Orders) -> Result<Field<'a>> {
    let mut field = Field::default();
    let mut evaluator = rule.compile(Backend::Jit)?.evaluator();
    field.add(Contender::new(
        "exprism",
        orders.lines.len(),
        move |sink| each!(sink, order in &orders.lines => evaluator.eval_str(order)?),
    ));
    field.add_peer("datalogic", |name| datalogic(name, rule, &orders.lines));
    Ok(field)
}

fn on_documents(name: &str, program: &Program, orders: &Orders) -> Result<Contender<'static>> {
    let documents = orders.parsed(Document::parse)?;
    let mut evaluator = program.evaluator();
    Ok(Contender::new(
        name,
        documents.len(),
        move |sink| each!(sink, order in &documents => evaluator.eval(order)?),
    ))
}

fn datalogic<'a, R>(name: &str, rule: &Rule, orders: impl AsRef<[R]> + 'a) -> Result<Contender<'a>>
where
    for<'r> &'r R: EvalInput<'r>,
{
    let engine = Engine::new();
    let logic = engine.compile(rule.jsonlogic.as_str())?;
    let mut arena = Bump::new();
    Ok(Contender::new(name, orders.as_ref().len(), move |sink| {
        each!(sink, order in orders.as_ref() => {
            arena.reset();
            engine.evaluate(&logic, order, &arena)?
        })
    }))
}
