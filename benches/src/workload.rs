//! The rules and the records.

use std::fs;
use std::path::Path;

use exprism::{Backend, Compiler, Dialect, Program};
use serde_json::Value;

use crate::Result;

pub struct Rule {
    pub name: String,
    pub jsonlogic: String,
    pub jmespath: Option<String>,
    pub rhai: Option<String>,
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
        // A rule set has the form that `exprism match` reads.
        let jsonlogic = rule.get("jsonlogic").or(rule.get("program"));
        Ok(Self {
            name: text("name").ok_or("a rule has no `name`")?,
            jsonlogic: jsonlogic.ok_or("a rule has no `jsonlogic`")?.to_string(),
            jmespath: text("jmespath"),
            rhai: text("rhai"),
        })
    }

    pub fn compile(&self, backend: Backend) -> Result<Program> {
        Ok(Compiler::new(Dialect::JsonLogic).backend(backend).compile(&self.jsonlogic)?)
    }
}

pub struct Records {
    pub lines: Vec<String>,
    pub values: Vec<Value>,
}

impl Records {
    pub fn read(path: &Path) -> Result<Self> {
        let lines: Vec<_> = read(path)?.lines().map(String::from).collect();
        if lines.is_empty() {
            return Err(format!("{} has no records", path.display()).into());
        }
        let values = lines.iter().map(|line| Ok(serde_json::from_str(line)?));
        Ok(Self { values: values.collect::<Result<_>>()?, lines })
    }

    /// Each record as an engine parses it.
    pub fn parsed<T, E: std::error::Error + 'static>(
        &self,
        parse: impl Fn(&str) -> std::result::Result<T, E>,
    ) -> Result<Vec<T>> {
        self.lines.iter().map(|line| Ok(parse(line)?)).collect()
    }
}

fn read(path: &Path) -> Result<String> {
    fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()).into())
}
