//! `rhai-peer SCRIPT RECORDS` prints the script's result for each line of the file RECORDS.

use std::collections::BTreeMap;
use std::error::Error;

use rhai::{Dynamic, Engine, Scope};

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let [script, records] = &args[..] else { return Err("usage: rhai-peer SCRIPT RECORDS".into()) };
    let mut engine = Engine::new();
    // The limits of a release build; those of a debug build are half as deep.
    engine.set_max_expr_depths(64, 32);
    let script = engine.compile(script)?;
    for line in std::fs::read_to_string(records)?.lines() {
        let mut scope = Scope::new();
        for (name, value) in serde_json::from_str::<BTreeMap<String, Dynamic>>(line)? {
            scope.push_dynamic(name, value);
        }
        let result: Dynamic = engine.eval_ast_with_scope(&mut scope, &script)?;
        println!("{}", serde_json::to_string(&result)?);
    }
    Ok(())
}
