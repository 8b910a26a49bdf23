//! Memory, mappings and large programs. Each measurement wants a fresh process, and Linux's /proc.

use std::fs;
use std::hint::black_box;
use std::time::Instant;

use clap::ValueEnum;
use exprism::{Backend, Compiler, Dialect, Document, Limit, Limits, RuleSet};
use serde_json::{Value, json};

use crate::workload::{Records, Rule};
use crate::{Result, sets};

const RESIDENT: &str = "VmRSS:";
const PEAK: &str = "VmHWM:";

fn bytes(measure: &str) -> Result<u64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix(measure)).ok_or(measure)?;
    Ok(line.trim_end_matches("kB").trim().parse::<u64>()? * 1024)
}

fn snapshot() -> Result<Value> {
    let mappings = fs::read_to_string("/proc/self/maps")?.lines().count();
    Ok(json!({"bytes": bytes(RESIDENT)?, "mappings": mappings}))
}

fn native() -> Compiler {
    Compiler::new(Dialect::JsonLogic).backend(Backend::Jit)
}

/// Keeps `count` native programs, going round the rules, each with an evaluator that has run once.
pub fn live(rules: &[Rule], count: usize, records: &Records) -> Result<Value> {
    let document = Document::parse(&records.lines[0])?;
    let before = snapshot()?;
    let start = |rule: &Rule| {
        let program = rule.compile(Backend::Jit)?;
        let mut evaluator = program.evaluator();
        evaluator.eval(&document)?;
        Ok((program, evaluator))
    };
    let programs = rules.iter().cycle().take(count).map(start).collect::<Result<Vec<_>>>()?;
    let after = snapshot()?;
    black_box(programs);
    Ok(json!({"before": before, "after": after}))
}

/// The nanoseconds and bytes of the programs, and of their set. A set is built, or changed, once a
/// new matcher has matched a record; its memory is taken when it has matched them all.
pub fn set_costs(rules: &[Rule], records: &Records) -> Result<Value> {
    const REPLACEMENTS: usize = 51;
    let documents = records.parsed(Document::parse)?;
    let ready = |set: &RuleSet| {
        let mut matcher = set.matcher();
        black_box(matcher.matches(&documents[0]));
        matcher
    };
    let nanoseconds = |since: Instant| since.elapsed().as_nanos() as u64;

    let (at_first, start) = (bytes(RESIDENT)?, Instant::now());
    let programs = sets::named(rules)?;
    let (compile, with_programs, start) = (nanoseconds(start), bytes(RESIDENT)?, Instant::now());
    let mut set = RuleSet::new(programs)?;
    let mut matcher = ready(&set);
    let build = nanoseconds(start);
    documents.iter().for_each(|record| _ = black_box(matcher.matches(record)));
    let with_set = bytes(RESIDENT)?;

    let mut replacements = Vec::new();
    for (old, new) in
        rules.iter().step_by(rules.len().div_ceil(REPLACEMENTS)).zip(rules.iter().rev())
    {
        let (program, start) = (new.compile(Backend::Auto)?, Instant::now());
        set.replace(&old.name, program)?;
        matcher = ready(&set);
        replacements.push(nanoseconds(start));
    }
    drop(matcher);
    replacements.sort_unstable();
    Ok(json!({
        "compile": compile, "build": build, "replace": replacements[replacements.len() / 2],
        "program_bytes": with_programs - at_first, "set_bytes": with_set.saturating_sub(with_programs),
    }))
}

/// Compiles, runs and drops `count` different small programs, after a few that warm the allocator.
pub fn cycles(count: usize) -> Result<Value> {
    let (compiler, record) = (native(), json!({"x": 1}));
    let cycle = |number: usize| -> Result<()> {
        let program = compiler.compile(&format!(r#"{{"+": [{{"var": "x"}}, {number}]}}"#))?;
        expect(&program.eval(&record)?, json!(number + 1))
    };
    (0..1000).try_for_each(cycle)?;
    let before = snapshot()?;
    (0..count).try_for_each(cycle)?;
    Ok(json!({"before": before, "after": snapshot()?}))
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Shape {
    Sum,
    If,
    In,
}

impl Shape {
    /// A program with `size` parts that do not fold, and its result where `x` is `size`.
    fn program(self, size: usize) -> (String, Value) {
        const X: &str = r#"{"var":"x"}"#;
        let list = |part: fn(usize) -> String| (1..=size).map(part).collect::<Vec<_>>().join(",");
        match self {
            Self::Sum => {
                let terms = list(|n| format!(r#"{{"*":[{X},{n}]}}"#));
                (format!(r#"{{"+":[{terms}]}}"#), json!(size * (1..=size).sum::<usize>()))
            }
            Self::If => {
                let branches = list(|n| format!(r#"{{"<=":[{X},{n}]}},{}"#, 2 * n));
                (format!(r#"{{"if":[{branches},0]}}"#), json!(2 * size))
            }
            Self::In => (format!(r#"{{"in":[{X},[{}]]}}"#, list(|n| n.to_string())), json!(true)),
        }
    }
}

/// The time of one native compilation, and how far it raises the peak of resident memory.
pub fn large(shape: Shape, size: usize) -> Result<Value> {
    let (text, expected) = shape.program(size);
    let roomy = Limits::default().with(Limit::ProgramBytes, u64::MAX).with(Limit::Nodes, u64::MAX);
    let compiler = native().limits(roomy);
    compiler.compile(&shape.program(2).0)?;
    // Forgets the peak that writing the text reached.
    fs::write("/proc/self/clear_refs", "5").ok();
    let (resident, start) = (bytes(RESIDENT)?, Instant::now());
    let program = compiler.compile(&text)?;
    let (seconds, peak) = (start.elapsed().as_secs_f64(), bytes(PEAK)?);
    expect(&program.eval(&json!({"x": size}))?, expected)?;
    Ok(json!({"seconds": seconds, "bytes": peak.saturating_sub(resident)}))
}

fn expect(result: &Value, expected: Value) -> Result<()> {
    if *result != expected {
        return Err(format!("the result is {result}, not {expected}").into());
    }
    Ok(())
}
