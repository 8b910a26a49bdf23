//! `index-peers PEER ORDERS RULES` answers the requests `refusal`, `results` and `pass`, a line each.
//! `RULES` has the rows of a decision table in the peer's own language, one a line.

use std::hint::black_box;
use std::time::Instant;
use std::{env, fs, io, panic};

use a_tree::{ATree, AttributeDefinition, Event};
use quamina::Quamina;
use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Gives the rows that hold for the order at a position, in any order.
type Matcher<'a> = Box<dyn Fn(usize) -> Result<Vec<usize>> + 'a>;

/// The events are built beforehand, as our documents are parsed beforehand.
fn a_tree(orders: &[&str], rules: &str) -> Result<Matcher<'static>> {
    let attributes = [
        AttributeDefinition::string("country"),
        AttributeDefinition::string("tier"),
        AttributeDefinition::float("weight"),
        AttributeDefinition::float("price"),
    ];
    let mut tree = ATree::new(&attributes).map_err(|error| error.to_string())?;
    for (row, rule) in rules.lines().enumerate() {
        tree.insert(&row, rule).map_err(|error| error.to_string())?;
    }
    let event = |line: &&str| -> Result<Event> {
        let (order, mut event) = (serde_json::from_str::<Value>(line)?, tree.make_event());
        for (name, text) in [("country", &order["country"]), ("tier", &order["customer"]["tier"])] {
            event.with_string(name, text.as_str().ok_or("not an order")?)?;
        }
        for name in ["weight", "price"] {
            let hundredths = order[name].as_f64().ok_or("not an order")? * 100.0;
            event.with_float(name, hundredths.round() as i64, 2)?;
        }
        Ok(event.build()?)
    };
    let events = orders.iter().map(event).collect::<Result<Vec<_>>>()?;
    Ok(Box::new(move |at| {
        let report = tree.search(&events[at]).map_err(|error| error.to_string())?;
        Ok(report.matches().iter().map(|row| **row).collect())
    }))
}

/// It takes only JSON text.
fn quamina<'a>(orders: &'a [&str], rules: &str) -> Result<Matcher<'a>> {
    let mut patterns = Quamina::new();
    for (row, rule) in rules.lines().enumerate() {
        patterns.add_pattern(row, rule)?;
    }
    // The first match finishes the automaton, which is where too many rules make it panic.
    patterns.matches_for_event(b"{}")?;
    Ok(Box::new(move |at| Ok(patterns.matches_for_event(orders[at].as_bytes())?)))
}

fn results(matcher: &Matcher<'_>, orders: usize) -> Result<Value> {
    let sorted = |at| {
        let mut rows = matcher(at)?;
        rows.sort_unstable();
        Ok(Value::from(rows))
    };
    (0..orders).map(sorted).collect()
}

/// The nanoseconds for one order.
fn pass(matcher: &Matcher<'_>, orders: usize) -> Result<f64> {
    let start = Instant::now();
    (0..orders).try_for_each(|at| matcher(at).map(|rows| drop(black_box(rows))))?;
    Ok(start.elapsed().as_nanos() as f64 / orders as f64)
}

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().collect();
    let [_, peer, orders, rules] = &arguments[..] else {
        return Err("usage: a-tree|quamina ORDERS RULES".into());
    };
    let (orders, rules) = (fs::read_to_string(orders)?, fs::read_to_string(rules)?);
    let orders: Vec<_> = orders.lines().collect();
    let build =
        || if peer == "a-tree" { a_tree(&orders, &rules) } else { quamina(&orders, &rules) };
    panic::set_hook(Box::new(|_| {}));
    let matcher = panic::catch_unwind(build).unwrap_or_else(|_| Err("it panics".into()));
    drop(panic::take_hook());
    for request in io::stdin().lines() {
        let reply: Value = match (request?.as_str(), &matcher) {
            ("refusal", matcher) => matcher.as_ref().err().map(ToString::to_string).into(),
            ("results", Ok(matcher)) => results(matcher, orders.len())?,
            ("pass", Ok(matcher)) => pass(matcher, orders.len())?.into(),
            (request, _) => return Err(format!("cannot answer `{request}`").into()),
        };
        println!("{reply}");
    }
    Ok(())
}
