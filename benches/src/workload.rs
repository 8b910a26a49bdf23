//! The rules and the orders.

use std::cell::OnceCell;
use std::fs;
use std::path::Path;
use std::process::Command;

use arrow_array::RecordBatch;
use exprism::{Backend, Compiler, Dialect, Program};
use serde_json::Value;

use crate::{Result, columns};

const MAKE_ORDERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/bench/make-orders.py");

pub struct Rule {
    pub name: String,
    pub jsonlogic: String,
    pub jmespath: Option<String>,
    pub rhai: Option<String>,
    /// Whether it reads only top-level numbers.
    pub flat: bool,
}

impl Rule {
    /// The rules of a file that have one of `names`; all of them if there are no names.
    pub fn read_all(path: &Path, names: &[String]) -> Result<Vec<Self>> {
        let text = read(path)?;
        let lines = text.trim_start_matches('\u{feff}').lines();
        let rules = lines.filter(|line| !line.trim().is_empty()).map(Self::parse);
        let mut rules = rules.collect::<Result<Vec<_>>>()?;
        rules.retain(|rule| names.is_empty() || names.contains(&rule.name));
        if rules.is_empty() {
            return Err(format!("{} has no such rule", path.display()).into());
        }
        Ok(rules)
    }

    fn parse(line: &str) -> Result<Self> {
        let rule: Value = serde_json::from_str(line)?;
        let text = |key| rule[key].as_str().map(String::from);
        Ok(Self {
            name: text("name").ok_or("a rule has no `name`")?,
            jsonlogic: rule.get("jsonlogic").ok_or("a rule has no `jsonlogic`")?.to_string(),
            jmespath: text("jmespath"),
            rhai: text("rhai"),
            flat: rule["flat"] == true,
        })
    }

    pub fn compile(&self, backend: Backend) -> Result<Program> {
        Ok(Compiler::new(Dialect::JsonLogic).backend(backend).compile(&self.jsonlogic)?)
    }
}

pub struct Orders {
    pub lines: Vec<String>,
    pub values: Vec<Value>,
    batch: OnceCell<RecordBatch>,
}

impl Orders {
    /// The first `count` orders of a file, or new ones if there is no file.
    pub fn new(path: Option<&Path>, count: usize) -> Result<Self> {
        let text = path.map_or_else(|| make_orders(count), read)?;
        let lines: Vec<_> = text.lines().take(count).map(String::from).collect();
        if lines.len() < count {
            return Err(format!("{count} orders are needed, and there are {}", lines.len()).into());
        }
        let values = lines.iter().map(|line| Ok(serde_json::from_str(line)?));
        Ok(Self { values: values.collect::<Result<_>>()?, lines, batch: OnceCell::new() })
    }

    /// Each order as an engine parses it.
    pub fn parsed<T, E: std::error::Error + 'static>(
        &self,
        parse: impl Fn(&str) -> std::result::Result<T, E>,
    ) -> Result<Vec<T>> {
        self.lines.iter().map(|line| Ok(parse(line)?)).collect()
    }

    pub fn batch(&self) -> &RecordBatch {
        self.batch.get_or_init(|| columns::batch(&self.values))
    }
}

fn read(path: &Path) -> Result<String> {
    fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()).into())
}

fn make_orders(count: usize) -> Result<String> {
    let made = Command::new("python3").arg(MAKE_ORDERS).arg(count.to_string()).output()?;
    if !made.status.success() {
        return Err(String::from_utf8_lossy(&made.stderr).into());
    }
    Ok(String::from_utf8(made.stdout)?)
}
