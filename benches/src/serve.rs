//! The driver's requests, a line each, so that it can interleave our passes with other processes'.
//!
//! | request | reply, a line of JSON |
//! | --- | --- |
//! | `rule NAME` | the rule's `contenders` and those `left_out`; later requests are about it |
//! | `results CONTENDER` | the result for each order |
//! | `pass CONTENDER` | nanoseconds for one evaluation |

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::{Value, json};

use crate::contender::{Contender, Field};
use crate::workload::{Orders, Rule};
use crate::{Result, Section};

pub fn serve(section: Section, rules: &[Rule], orders: &Orders) -> Result<()> {
    let mut field = Field::default();
    for request in io::stdin().lines() {
        let request = request?;
        let reply: Value = match request.split_once(' ') {
            Some(("rule", name)) => {
                let rule = rules.iter().find(|rule| rule.name == name).ok_or("no such rule")?;
                field = section.field(rule, orders)?;
                let names: Vec<_> = field.contenders.iter().map(|each| &each.name).collect();
                let left_out: BTreeMap<_, _> = field.left_out.iter().cloned().collect();
                json!({"contenders": names, "left_out": left_out})
            }
            Some(("results", name)) => find(&mut field, name)?.results()?.into(),
            Some(("pass", name)) => find(&mut field, name)?.pass()?.into(),
            _ => return Err(format!("unknown request `{request}`").into()),
        };
        io::stdout().write_all(format!("{reply}\n").as_bytes())?;
    }
    Ok(())
}

fn find<'f, 'a>(field: &'f mut Field<'a>, name: &str) -> Result<&'f mut Contender<'a>> {
    Ok(field.contenders.iter_mut().find(|each| each.name == name).ok_or("no such contender")?)
}
