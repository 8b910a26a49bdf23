//! The driver's requests, a line each, so that it can interleave our passes with other processes'.
//!
//! | request | reply, a line of JSON |
//! | --- | --- |
//! | `lineup` | the `contenders`, and those `left_out` |
//! | `results CONTENDER` | the result for each record |
//! | `pass CONTENDER` | nanoseconds for one evaluation |

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::{Value, json};

use crate::Result;
use crate::contender::{Contender, Lineup};

pub fn serve(mut lineup: Lineup<'_>) -> Result<()> {
    for request in io::stdin().lines() {
        let request = request?;
        let reply: Value = match request.split_once(' ') {
            None if request == "lineup" => {
                let names: Vec<_> = lineup.contenders.iter().map(|each| &each.name).collect();
                let left_out: BTreeMap<_, _> = lineup.left_out.iter().cloned().collect();
                json!({"contenders": names, "left_out": left_out})
            }
            Some(("results", name)) => find(&mut lineup, name)?.results()?.into(),
            Some(("pass", name)) => find(&mut lineup, name)?.pass()?.into(),
            _ => return Err(format!("unknown request `{request}`").into()),
        };
        io::stdout().write_all(format!("{reply}\n").as_bytes())?;
    }
    Ok(())
}

fn find<'f, 'a>(lineup: &'f mut Lineup<'a>, name: &str) -> Result<&'f mut Contender<'a>> {
    Ok(lineup.contenders.iter_mut().find(|each| each.name == name).ok_or("no such contender")?)
}
