//! What compilation costs: a rule used once, and native code beside what it saves.

use datalogic_rs::bumpalo::Bump;
use datalogic_rs::{Engine, ParsedData};
use exprism::{Backend, Compiler, Dialect, Document};

use crate::contender::{Contender, Field};
use crate::workload::{Orders, Rule};
use crate::{Result, each, records};

/// Native compilation is slow beside the rest, and does not depend on the record.
const NATIVE_COMPILATIONS: usize = 4;

/// Each `once` and `compile` goes from the rule's text to its result for one parsed document.
pub fn field<'a>(rule: &'a Rule, orders: &'a Orders) -> Result<Field<'a>> {
    let mut field = records::native_and_datalogic(rule, orders)?;
    field.add(once("once", Backend::Auto, rule, orders.parsed(Document::parse)?));
    let few = orders.parsed(Document::parse)?.into_iter().take(NATIVE_COMPILATIONS).collect();
    field.add(once("compile", Backend::Jit, rule, few));
    // Folding may not pay for one evaluation, so the peer runs both ways and the better counts.
    for (name, folds) in [("datalogic-once", true), ("datalogic-once-unfolded", false)] {
        field.add_peer(name, |name| datalogic_once(name, folds, rule, orders));
    }
    Ok(field)
}

fn once<'a>(name: &str, backend: Backend, rule: &'a Rule, orders: Vec<Document>) -> Contender<'a> {
    let compiler = Compiler::new(Dialect::JsonLogic).backend(backend);
    Contender::new(name, orders.len(), move |sink| {
        let mut evaluator;
        each!(sink, order in &orders => {
            evaluator = compiler.compile(&rule.jsonlogic)?.evaluator();
            evaluator.eval(order)?
        })
    })
}

fn datalogic_once<'a>(
    name: &str,
    folds: bool,
    rule: &'a Rule,
    orders: &Orders,
) -> Result<Contender<'a>> {
    let engine = Engine::builder().with_constant_folding(folds).build();
    let orders = orders.parsed(ParsedData::from_json)?;
    let mut arena = Bump::new();
    Ok(Contender::new(name, orders.len(), move |sink| {
        let mut logic;
        each!(sink, order in &orders => {
            arena.reset();
            logic = engine.compile(rule.jsonlogic.as_str())?;
            engine.evaluate(&logic, order, &arena)?
        })
    }))
}
