//! One rule shared by several threads: `cargo run --example threads`.
//!
//! A `Program` is compiled once and shared; each thread has an `Evaluator` for its scratch space.

use std::thread;

use exprism::{Dialect, Document, Error, Program};

const RULE: &str = "sum(map(&(price * qty), items)) * (member && `0.9` || `1`)";

fn main() -> Result<(), Error> {
    let rule = exprism::compile(RULE, Dialect::JmesPath)?;
    let orders: Vec<_> = (0..100_000).map(order).collect::<Result<_, _>>()?;
    let revenue = thread::scope(|scope| {
        let workers: Vec<_> =
            orders.chunks(25_000).map(|part| scope.spawn(|| revenue(&rule, part))).collect();
        workers
            .into_iter()
            .map(|worker| worker.join().expect("no worker panics"))
            .sum::<Result<f64, _>>()
    })?;
    println!("{} orders bring {revenue:.2}; native code: {}", orders.len(), rule.is_native());
    Ok(())
}

fn order(number: u32) -> Result<Document, Error> {
    let items = [(2.5, number % 4), (10.0, 1)]
        .map(|(price, qty)| serde_json::json!({"price": price, "qty": qty}));
    Document::from_value(&serde_json::json!({"member": number.is_multiple_of(3), "items": items}))
}

fn revenue(rule: &Program, orders: &[Document]) -> Result<f64, Error> {
    let mut evaluator = rule.evaluator();
    orders.iter().map(|order| Ok(evaluator.eval(order)?.as_f64().unwrap_or(0.0))).sum()
}
