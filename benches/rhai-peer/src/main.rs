//! `rhai-peer ORDERS RULE` answers the requests `refusal`, `results` and `pass`, a line each.

use std::hint::black_box;
use std::time::Instant;
use std::{env, fs, io};

use rhai::{AST, Dynamic, Engine, Scope};
use serde_json::{Map, Value};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A compiled tree, and for each order a ready scope of just the variables that the rule names.
struct Peer {
    engine: Engine,
    tree: AST,
    scopes: Vec<Scope<'static>>,
}

impl Peer {
    fn new(orders: &str, rule: &str) -> Result<Self> {
        let scope = |line| -> Result<_> {
            let mut scope = Scope::new();
            for (field, value) in serde_json::from_str::<Map<_, _>>(line)? {
                if rule.contains(&field) {
                    scope.push_dynamic(field, rhai::serde::to_dynamic(value)?);
                }
            }
            Ok(scope)
        };
        let engine = Engine::new();
        let tree = engine.compile(rule)?;
        let mut peer =
            Self { engine, tree, scopes: orders.lines().map(scope).collect::<Result<_>>()? };
        peer.round(drop)?;
        Ok(peer)
    }

    fn round(&mut self, mut take: impl FnMut(Dynamic)) -> Result<()> {
        for scope in &mut self.scopes {
            let variables = scope.len();
            take(self.engine.eval_ast_with_scope(scope, &self.tree)?);
            scope.rewind(variables);
        }
        Ok(())
    }

    fn results(&mut self) -> Result<Value> {
        let mut results = Vec::new();
        self.round(|result| results.push(result))?;
        Ok(serde_json::to_value(results)?)
    }

    /// The nanoseconds of one evaluation, after a round that warms the caches.
    fn pass(&mut self) -> Result<f64> {
        self.round(drop)?;
        let start = Instant::now();
        self.round(|result| drop(black_box(result)))?;
        Ok(start.elapsed().as_nanos() as f64 / self.scopes.len() as f64)
    }
}

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().collect();
    let [_, orders, rule] = &arguments[..] else { return Err("usage: ORDERS RULE".into()) };
    let mut peer = Peer::new(&fs::read_to_string(orders)?, rule);
    for request in io::stdin().lines() {
        let reply: Value = match (request?.as_str(), &mut peer) {
            ("refusal", peer) => peer.as_ref().err().map(ToString::to_string).into(),
            ("results", Ok(peer)) => peer.results()?,
            ("pass", Ok(peer)) => peer.pass()?.into(),
            (request, _) => return Err(format!("cannot answer `{request}`").into()),
        };
        println!("{reply}");
    }
    Ok(())
}
