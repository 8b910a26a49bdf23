//! `sets FILE...` makes one set of the programs in some files of cases, and compares it with its rules
//! on the records of all the cases.

use std::collections::BTreeSet;

use exprism::{Backend, Compiler, Dialect, RuleSet};
use exprism_tests::sets::check_set;
use serde_json::Value;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut programs, mut records) = (BTreeSet::new(), BTreeSet::new());
    for file in std::env::args().skip(1) {
        for line in std::fs::read_to_string(file)?.lines() {
            let case: Value = serde_json::from_str(line)?;
            let text = |key: &str| {
                case[key].as_str().map(str::to_owned).ok_or(format!("a case has no `{key}`"))
            };
            programs.insert((text("dialect")?, text("program")?));
            records.insert(case["data"].to_string());
        }
    }
    let records =
        records.iter().map(|text| serde_json::from_str(text)).collect::<Result<Vec<_>, _>>()?;
    // Under `auto` the set is interpreted at first, and native code for most of the records.
    let rules = programs.iter().filter_map(|(dialect, text)| {
        let compiler = Compiler::new(Dialect::from_name(dialect)?).backend(Backend::Auto);
        Some((text.clone(), compiler.compile(text).ok()?))
    });
    let set = RuleSet::new(rules)?;
    let holding = check_set(&set, &records)?;
    if holding == 0 {
        return Err("no rule held for any record".into());
    }
    println!(
        "{} rules as one set agree on {} records; they held {holding} times",
        set.len(),
        records.len()
    );
    Ok(())
}
