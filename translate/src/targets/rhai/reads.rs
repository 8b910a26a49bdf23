//! Reads in Rhai, where each field of the record is a variable, and reading a missing one fails.

use exprism_frontends::is_rhai_property;
use exprism_runtime::{Name, Value};
use foldhash::HashSet;

use super::{POSTFIX, PREFIX, is_name, literal, string};
use crate::code::{Code, Expr, OnMissing, Step, Variable};
use crate::targets::{ATOM, Position, Printer, Written};

/// The field of the record that `code` starts with, if it is such a read.
fn root_field(code: &Code) -> Option<(&Name, &OnMissing)> {
    match code.as_read() {
        (base, [Step::Key(field), ..], on_missing) if matches!(base.expr, Expr::Record) => {
            Some((field, on_missing))
        }
        _ => None,
    }
}

/// Keeps the fields that `program` reads from being hidden by its variables, and starts it with a
/// variable for each field that is read as `()` if it is missing.
///
/// That variable has the field's own name, unless another read relies on the field being missing.
pub(super) fn declare_fields(out: &mut Printer<'_>, program: &Code) -> Written {
    let (mut guarded, mut all) = (Vec::new(), HashSet::default());
    for (field, on_missing) in program.descendants().filter_map(root_field) {
        match on_missing {
            OnMissing::Null { present_steps: 1.., .. } => {}
            OnMissing::Null { guards_start: true, .. } => guarded.push(field),
            _ => out.reserve_name(field.as_str()),
        }
        all.insert(field);
    }
    let is_guarded: HashSet<_> = guarded.iter().copied().collect();
    all.difference(&is_guarded).for_each(|field| out.reserve_name(field.as_str()));
    for field in guarded.into_iter().filter(|field| is_name(field.as_str())) {
        if out.field_variables.contains_key(field) {
            continue;
        }
        let variable = Variable::new(field.as_str());
        out.bind(&variable);
        let (name, text) = (out.name_of(&variable, program.span)?, field.as_str());
        out.push(&format!("let {name} = if is_def_var(\"{text}\") {{ {text} }} else {{ () }};\n"));
        out.field_variables.insert(field.clone(), variable);
    }
    Ok(())
}

pub(super) fn read(out: &mut Printer<'_>, code: &Code, position: Position) -> Written {
    let (base, steps, on_missing) = code.as_read();
    let field = root_field(code).map(|(field, _)| field);
    let (present_steps, guards_start) = match (on_missing, field) {
        (OnMissing::Native, _) => (steps.len(), false),
        (OnMissing::Null { present_steps, guards_start }, _) => (*present_steps, *guards_start),
        // A closure sees only the variables that it captures.
        (OnMissing::False, Some(field)) if steps.len() == 1 && out.frames.is_empty() => {
            return out.listed(["is_def_var(", ")"], [Value::string(field.as_str())], literal);
        }
        _ => return Err(out.lacks("a way to ask for this field here", code.span)),
    };
    let may_meet_null =
        |at: usize| at > present_steps || at == 0 && guards_start && field.is_none();
    // A `?.` skips all that follows it, so a method of the result must be kept out of the chain.
    let precedence = if (0..steps.len()).any(may_meet_null) { PREFIX } else { ATOM };
    out.grouped(precedence, position, |out| {
        match field {
            Some(field) if !is_name(field.as_str()) => {
                let what = format!(
                    "a way to read the field `{}`, which is not a variable's name",
                    field.as_str().escape_debug()
                );
                return Err(out.lacks(what, code.span));
            }
            Some(field) => match out.field_variables.get(field).filter(|_| guards_start) {
                Some(variable) => out.name(&variable.clone(), code.span)?,
                None => out.push(field.as_str()),
            },
            None => out.code(base, Position::needing(POSTFIX))?,
        }
        for (at, step) in steps.iter().enumerate().skip(usize::from(field.is_some())) {
            out.push(if may_meet_null(at) { "?" } else { "" });
            match step {
                Step::Key(name) if is_name(name.as_str()) && !is_rhai_property(name.as_str()) => {
                    out.push(&format!(".{}", name.as_str()))
                }
                Step::Key(name) => {
                    out.push("[");
                    string(out, name.as_str());
                    out.push("]");
                }
                Step::Index(index) if at >= present_steps => out.push(&format!(".get({index})")),
                Step::Index(index) => out.push(&format!("[{index}]")),
            }
        }
        Ok(())
    })
}
