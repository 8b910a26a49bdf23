//! The search for records on which two programs differ. It serves `diff`, and gives each warning of
//! a translation its record. It is seeded, so the same programs give the same records.

mod boundaries;
mod explorer;
mod fields;
pub(crate) mod records;

use std::sync::Arc;

use exprism_ir::Ir;
use exprism_runtime::json::Numbers;
use exprism_runtime::{ErrorKind, Limits, OwnedValue, Value};
use serde_json::Value as Json;

pub(crate) use self::explorer::{Explorer, Trial};
use crate::equality::Equality;
use crate::ordinary::Uses;
use crate::schema::Schema;

/// A record, and what two programs give on it.
#[derive(Clone, Debug)]
pub struct Example {
    /// The record.
    pub record: Json,
    /// The result or the error of each program.
    pub outcomes: [Result<OwnedValue, ErrorKind>; 2],
}

/// What a search found.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// How many records were tried.
    pub records: u64,
    /// On how many of those the programs differed.
    pub different: u64,
    /// The first few, no two with the same outcomes.
    pub examples: Vec<Example>,
}

/// Whether two results are the same to a person who compares two programs.
pub fn same_results([old, new]: [Value<'_>; 2], numbers: [Numbers; 2]) -> bool {
    Equality::of_printed_results(numbers).holds(old, new)
}

/// Looks for up to `max_examples` records of `schema` on which `programs` differ. Ordinary records
/// are tried first, and others only if those show no difference.
pub fn find_differences(
    programs: [&Ir; 2],
    schema: Option<&Arc<Schema>>,
    limits: &Limits,
    max_examples: usize,
) -> Findings {
    /// For each of the two phases.
    const MAX_WORK: usize = 20_000_000;
    const MAX_RANDOM_RECORDS: usize = 5_000;
    /// After a first difference, this many more records are tried for others.
    const MAX_FURTHER_RECORDS: u64 = 200;

    let uses = programs.map(|ir| Uses::of(ir, schema, false, &[]));
    let equality = Equality::of_printed_results(programs.map(|ir| ir.conventions().numbers));
    let mut explorer =
        Explorer::new(programs, &uses.each_ref(), schema.map(Arc::as_ref), equality, limits);
    let (mut findings, mut last_record) = (Findings::default(), u64::MAX);
    for odd in [false, true] {
        let (max_work, mut random_records) = (explorer.work + MAX_WORK, 0);
        let is_over = |explorer: &Explorer<'_>, last| {
            explorer.work > max_work || explorer.record_count >= last
        };
        while random_records < MAX_RANDOM_RECORDS && !is_over(&explorer, last_record) {
            random_records += usize::from(explorer.has_solved_all() || explorer.corpus.is_empty());
            for record in explorer.next_records(odd) {
                if is_over(&explorer, last_record) {
                    break;
                }
                let Some(example) = explorer.explore(record) else { continue };
                findings.different += 1;
                last_record = last_record.min(explorer.record_count + MAX_FURTHER_RECORDS);
                let is_like = |known: &Example| {
                    known.outcomes.iter().zip(&example.outcomes).all(|pair| match pair {
                        (Ok(one), Ok(other)) => equality.holds(one.get(), other.get()),
                        (one, other) => one.is_err() && other.is_err(),
                    })
                };
                if findings.examples.len() < max_examples && !findings.examples.iter().any(is_like)
                {
                    findings.examples.push(example);
                }
            }
        }
        // A program that reads nothing has only the one record to be tried on.
        if findings.different > 0 || !uses.iter().any(|one| one.reading().reads_input()) {
            break;
        }
    }
    Findings { records: explorer.record_count, ..findings }
}
