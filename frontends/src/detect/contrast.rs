//! Warnings for text that two dialects read differently.

use exprism_ir::analysis::Reading;
use exprism_ir::{Ir, Node, NodeId, interpret};
use exprism_runtime::builtins::arrays;
use exprism_runtime::json::{self, Numbers};
use exprism_runtime::ops::{ArithOp, Binary};
use exprism_runtime::{Context, Diagnostic, ErrorKind, Fault, Span, Types, Value};

use crate::{Dialect, Lowered, Options, lower};

/// A longer result is not quoted in a message.
const SHOWN_BYTES: usize = 60;

pub(super) fn reads_input(program: &Lowered) -> bool {
    Reading::of(&program.ir).reads_input()
}

/// The warning for a program that is one JSON string.
pub(super) fn string_or_field(span: Span) -> Fault {
    let message = "read as jsonlogic, this is a string; `--dialect jmespath` would read a field";
    warning(message.to_owned(), Dialect::JsonLogic, span)
}

/// The warning for `text`, which lowers to `path` as JMESPath, if Rhai reads it differently.
pub(super) fn with_rhai(text: &str, path: &Lowered, options: &Options) -> Option<Fault> {
    let script = lower(text, Dialect::Rhai, options).ok().filter(|it| it.errors.is_empty())?;
    let whole = Span::new(text.len() - text.trim_start().len(), text.trim_end().len());
    let is_bad_call =
        |fault: &&Fault| matches!(fault.kind, ErrorKind::UnknownFunction | ErrorKind::InvalidArity);
    if let Some(call) = path.errors.iter().chain(&path.warnings).find(is_bad_call) {
        let message = "read as jmespath, this call fails; `--dialect rhai` would accept it";
        let fault = Diagnostic::new(call.kind, message).at(call.span.unwrap_or(whole));
        return (!script.warnings.iter().any(|fault| is_bad_call(&fault))).then_some(fault);
    }
    let construct = differing_construct(text, &script.ir);
    let (ours, theirs) = if reads_input(&script) {
        (construct?.ours.into(), construct?.theirs.into())
    } else {
        differing_outcomes(path, &script, options)?
    };
    let message = format!("read as jmespath, this {ours}; `--dialect rhai` would {theirs}");
    Some(warning(message, Dialect::JmesPath, construct.map_or(whole, |found| found.span)))
}

fn warning(message: String, chosen: Dialect, span: Span) -> Fault {
    let help = format!("`--dialect {chosen}` keeps this reading, with no warning");
    Diagnostic::new(ErrorKind::Syntax, message).with_help(help).at(span)
}

/// What each does with a text that is a constant in Rhai, unless they do the same.
fn differing_outcomes(
    path: &Lowered,
    script: &Lowered,
    options: &Options,
) -> Option<(String, String)> {
    let (ours, theirs) = (outcome(&path.ir, options), outcome(&script.ir, options));
    let shown = |result: &str| match result.len() {
        ..=SHOWN_BYTES => result.to_owned(),
        _ => format!("{}…", &result[..result.floor_char_boundary(SHOWN_BYTES)]),
    };
    let said_of_ours = match &ours {
        _ if reads_input(path) => "looks into the input".to_owned(),
        _ if ours == theirs => return None,
        Some(result) => format!("gives {}", shown(result)),
        None => "fails".to_owned(),
    };
    let said_of_theirs = theirs.map_or("fail".into(), |result| format!("give {}", shown(&result)));
    Some((said_of_ours, said_of_theirs))
}

/// The result of a program with no input, written so that `3.0` is `3`; `None` if it fails.
fn outcome(ir: &Ir, options: &Options) -> Option<String> {
    let cx = Context::new(options.limits);
    cx.begin_evaluation();
    let result = interpret(ir, &cx, &[Value::NULL, Value::UNDEFINED]).ok()?;
    let numbers = if result.is(Types::INT) { Numbers::Typed } else { Numbers::Doubles };
    cx.check_result(result, numbers).ok()?;
    Some(json::to_string(result, numbers))
}

/// A piece of text, and what JMESPath does with it that Rhai would not.
#[derive(Clone, Copy)]
struct Construct {
    span: Span,
    ours: &'static str,
    theirs: &'static str,
}

/// The first construct of a Rhai program that means something else in JMESPath, on values for
/// which both have an answer.
fn differing_construct(text: &str, script: &Ir) -> Option<Construct> {
    let in_code = script.nodes().filter_map(|(id, _)| {
        let (ours, theirs) = meanings(script, id)?;
        Some(Construct { span: script.span(id), ours, theirs })
    });
    // Within a string, which starts earlier, it is never the first.
    let comment = text.find("//").map(|at| Construct {
        span: Span::new(at, at + 2),
        ours: "divides",
        theirs: "start a comment",
    });
    in_code.chain(comment).min_by_key(|construct| construct.span)
}

fn meanings(script: &Ir, id: NodeId) -> Option<(&'static str, &'static str)> {
    Some(match script[id] {
        Node::Binary { op: Binary::Arith(op, _), .. } => match op {
            ArithOp::Div if script.types(id).overlaps(Types::INT) => {
                ("keeps the fraction", "drop it when both operands are integers")
            }
            ArithOp::BitOr if !script.types(id).is_empty() => {
                ("is a pipe", "take it for a bitwise or")
            }
            ArithOp::Pow => ("multiplies by a projection", "raise to a power"),
            _ => return None,
        },
        Node::Const(_) => match script.types(id) {
            Types::STRING => ("names a field", "take it for a string"),
            Types::BOOL => ("names a field", "take it for a boolean"),
            _ => return None,
        },
        Node::Call { builtin, .. } if *builtin == arrays::LENGTH => {
            ("names a field", "take it for the length of an array or a string")
        }
        _ => return None,
    })
}
