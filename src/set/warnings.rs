//! What is suspect among the rules of a set.

use std::collections::{HashMap, HashSet};

use exprism_runtime::ops::Truthiness;
use exprism_runtime::{ErrorKind, Types};

use super::RuleSet;
use super::part::terms_of;
use crate::Diagnostic;

pub(super) fn find(set: &RuleSet) -> Vec<(usize, Diagnostic)> {
    let (mut terms, results) = terms_of(set.rules().map(|(_, program)| program));
    let (mut names, mut first_with_result) = (HashSet::new(), HashMap::new());
    let mut warnings = Vec::new();
    for (position, ((name, program), result)) in set.rules().zip(results).enumerate() {
        let mut warn = |message: String, help: &str| {
            let fault = exprism_runtime::Diagnostic::new(ErrorKind::InvalidValue, message);
            let fault = fault.with_help(help.to_owned());
            warnings.push((position, Diagnostic::warning(fault, &program.text().into())));
        };
        if !names.insert(name) {
            warn(format!("an earlier rule is also called `{name}`"), "give each rule its own name");
        }
        // Where only `true` holds, a rule that gives no boolean is a formula, and not a mistake.
        let (conventions, types) = (program.engine().conventions, terms.types(result));
        let is_formula = conventions.truth == Truthiness::OnlyTrue && !types.overlaps(Types::BOOL);
        if !is_formula && !exprism_sets::can_hold(&mut terms, result, conventions.truth) {
            let help = "no record meets all of its conditions";
            warn(format!("the rule `{name}` can never hold"), help);
        }
        let (truth, numbers) = (conventions.truth, conventions.numbers);
        let (earlier, first_name) =
            *first_with_result.entry((result, truth, numbers)).or_insert((position, name));
        if earlier < position && terms.is_pure(result) {
            let help = "both give the same result for every record";
            warn(format!("the rule `{name}` repeats the earlier rule `{first_name}`"), help);
        }
    }
    warnings
}
