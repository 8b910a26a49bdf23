//! Writing JSON Logic.

use exprism_frontends::{Dialect, Options, conventions, lay_out_json, lower};
use exprism_ir::Ir;
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Fault, Limits, Name, Span, Value, View, deeper};

use super::{Frame, LetSupport, Position, Printer, Spelling, Target, Written};
use crate::code::{Code, Expr, LoopVariables, OnMissing, Step};
use crate::word::Word;

static COMMON: &[Spelling] = &[
    Spelling::new(Word::Add, r#"{"+": [$0, $1]}"#).chained(0),
    Spelling::new(Word::Sub, r#"{"-": [$0, $1]}"#),
    Spelling::new(Word::Mul, r#"{"*": [$0, $1]}"#).chained(0),
    Spelling::new(Word::Div, r#"{"/": [$0, $1]}"#),
    Spelling::new(Word::Rem, r#"{"%": [$0, $1]}"#),
    Spelling::new(Word::Neg, r#"{"-": [$0]}"#),
    Spelling::new(Word::ToNumber, r#"{"+": [$0]}"#),
    Spelling::new(Word::Min, r#"{"min": [$0, $1]}"#).chained(0),
    Spelling::new(Word::Max, r#"{"max": [$0, $1]}"#).chained(0),
    Spelling::new(Word::Eq, r#"{"===": [$0, $1]}"#),
    Spelling::new(Word::Ne, r#"{"!==": [$0, $1]}"#),
    Spelling::new(Word::LooseEq, r#"{"==": [$0, $1]}"#),
    Spelling::new(Word::LooseNe, r#"{"!=": [$0, $1]}"#),
    Spelling::new(Word::Lt, r#"{"<": [$0, $1]}"#),
    Spelling::new(Word::Le, r#"{"<=": [$0, $1]}"#),
    Spelling::new(Word::Gt, r#"{">": [$0, $1]}"#),
    Spelling::new(Word::Ge, r#"{">=": [$0, $1]}"#),
    Spelling::new(Word::And, r#"{"and": [$0, $1]}"#).chained(0).chained(1),
    Spelling::new(Word::Or, r#"{"or": [$0, $1]}"#).chained(0).chained(1),
    Spelling::new(Word::Not, r#"{"!": [$0]}"#),
    Spelling::new(Word::ToBool, r#"{"!!": [$0]}"#),
    Spelling::new(Word::If, r#"{"if": [$0, $1, $2]}"#).chained(2),
    Spelling::new(Word::After, r#"{"and": [[$0], $1]}"#),
    // In the dialects that lack `throw`, it fails as an unknown operator.
    Spelling::new(Word::Fail, r#"{"throw": $0}"#),
    Spelling::new(Word::In, r#"{"in": [$0, $1]}"#),
    Spelling::new(Word::Splice, r#"{"merge": [$0, $1]}"#).chained(0),
    Spelling::new(Word::Substr, r#"{"substr": [$0, $1, $2]}"#),
    Spelling::new(Word::SubstrFrom, r#"{"substr": [$0, $1]}"#),
    Spelling::new(Word::Map, r#"{"map": [$0, $#1]}"#),
    Spelling::new(Word::Filter, r#"{"filter": [$0, $#1]}"#),
    Spelling::new(Word::Any, r#"{"some": [$0, $#1]}"#),
    Spelling::new(Word::All, r#"{"all": [$0, $#1]}"#),
    Spelling::new(Word::NoneOf, r#"{"none": [$0, $#1]}"#),
    Spelling::new(Word::Reduce, r#"{"reduce": [$0, $#1, $2]}"#),
];

static FORGIVING: &[Spelling] = &[
    Spelling::new(Word::Sub, r#"{"-": [$0, $1]}"#).chained(0),
    Spelling::new(Word::Pow, r#"{"pow": [$0, $1]}"#),
    Spelling::new(Word::Abs, r#"{"abs": [$0]}"#),
    Spelling::new(Word::Floor, r#"{"floor": [$0]}"#),
    Spelling::new(Word::Ceil, r#"{"ceiling": [$0]}"#),
    Spelling::new(Word::Trunc, r#"{"trunc": [$0]}"#),
    Spelling::new(Word::Round, r#"{"round": [$0]}"#),
    Spelling::new(Word::Sum, r#"{"sum": [$0]}"#),
    Spelling::new(Word::Length, r#"{"length": [$0]}"#),
    Spelling::new(Word::TextBytes, r#"{"len": [$0]}"#),
    Spelling::new(Word::Year, r#"{"year": [$0]}"#),
    Spelling::new(Word::Month, r#"{"month": [$0]}"#),
    Spelling::new(Word::Day, r#"{"day": [$0]}"#),
];

/// `safe-nan` treats each operator's result, so two operators are not one.
static UNCHAINED: &[Spelling] = &[
    Spelling::new(Word::Add, r#"{"+": [$0, $1]}"#),
    Spelling::new(Word::Sub, r#"{"-": [$0, $1]}"#),
    Spelling::new(Word::Mul, r#"{"*": [$0, $1]}"#),
    Spelling::new(Word::Min, r#"{"min": [$0, $1]}"#),
    Spelling::new(Word::Max, r#"{"max": [$0, $1]}"#),
];

static STRICT: &[Spelling] = &[
    Spelling::new(Word::Sub, r#"{"-": [$0, $1]}"#).chained(0),
    Spelling::new(Word::Div, r#"{"/": [$0, $1]}"#).chained(0),
    Spelling::new(Word::Coalesce, r#"{"??": [$0, $1]}"#).chained(1),
    Spelling::new(Word::OnlyNumber, r#"{"max": [$0]}"#),
];

/// One of the dialects of JSON Logic.
pub(super) struct JsonLogic {
    dialect: Dialect,
    safe_nan: bool,
    spellings: &'static [&'static [Spelling]],
    /// Whether it has `val`, `exists` and `preserve`.
    has_scopes: bool,
}

pub(super) static SCRIPT: JsonLogic = JsonLogic::new(Dialect::JsonLogicJs, &[COMMON]);
pub(super) static LENIENT: JsonLogic = JsonLogic::new(Dialect::JsonLogic, &[FORGIVING, COMMON]);
pub(super) static SAFE_NAN: JsonLogic = JsonLogic {
    safe_nan: true,
    ..JsonLogic::new(Dialect::JsonLogic, &[UNCHAINED, FORGIVING, COMMON])
};
pub(super) static COMMUNITY: JsonLogic =
    JsonLogic { has_scopes: true, ..JsonLogic::new(Dialect::JsonLogicStrict, &[STRICT, COMMON]) };

impl Target for JsonLogic {
    fn spellings(&self) -> &[&'static [Spelling]] {
        self.spellings
    }

    fn let_support(&self) -> LetSupport {
        LetSupport::Isolated
    }

    fn name(&self) -> &'static str {
        self.dialect.name()
    }

    fn numbers(&self) -> Numbers {
        Numbers::Doubles
    }

    fn truth(&self) -> Truthiness {
        conventions(self.dialect).truth
    }

    fn meaning(&self, _: &Code, text: &str, limits: &Limits) -> Result<Ir, Fault> {
        let options = Options { limits: *limits, safe_nan: self.safe_nan, ..Options::default() };
        Ok(lower(text, self.dialect, &options)?.ir)
    }

    fn builds_objects(&self) -> bool {
        false
    }

    fn lay_out(&self, text: String, limits: &Limits) -> Result<String, Fault> {
        lay_out_json(&text, limits)
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, position: Position) -> Written {
        match &code.expr {
            Expr::Literal(value) => self.literal(out, value.get(), code.span),
            Expr::Record | Expr::Variable(_) | Expr::Read(_) => self.read(out, code),
            Expr::Array(elements) => out.list(["[", "]"], elements),
            Expr::Object(_) => Err(out.lacks("a way to build an object", code.span)),
            Expr::Concat(_) => out.list([r#"{"cat": ["#, "]}"], &code.concatenated_parts()),
            Expr::Let(variable, value, body) => with_current(
                out,
                value,
                LoopVariables { item: variable.clone(), ..LoopVariables::fresh() },
                body,
            ),
            // The strict dialect fails on a `null` that is written here, but not on a computed one.
            Expr::Loop(_, _, operands) if self.has_scopes && operands[..2].iter().any(is_null) => {
                Err(out.lacks("loops with a literal `null` in them", code.span))
            }
            Expr::Word(..) | Expr::Loop(..) => match code.as_range() {
                Some((order, bounds)) => {
                    out.list([&format!(r#"{{"{}": ["#, order.name()), "]}"], &bounds)
                }
                None => out.word(code, position),
            },
        }
    }
}

fn is_null(code: &Code) -> bool {
    code.constant().is_some_and(|value| matches!(value.view(), View::Null))
}

/// A reduction of one element is the only way to name a value.
fn with_current(
    out: &mut Printer<'_>,
    value: &Code,
    variables: LoopVariables,
    body: &Code,
) -> Written {
    out.push(r#"{"reduce": [["#);
    out.code(value, Position::INNER)?;
    out.push("], ");
    out.frames.push(Frame { variables, reduces: true, is_captured: false });
    out.code(body, Position::INNER)?;
    out.frames.pop();
    out.push(", 0]}");
    Ok(())
}

impl JsonLogic {
    const fn new(dialect: Dialect, spellings: &'static [&'static [Spelling]]) -> Self {
        Self { dialect, safe_nan: false, spellings, has_scopes: false }
    }

    fn literal(&self, out: &mut Printer<'_>, value: Value<'_>, span: Span) -> Written {
        match value.view() {
            View::Array(all) => {
                deeper(|| out.listed(["[", "]"], all, |out, one| self.literal(out, *one, span)))
            }
            View::Object([_, ..]) if self.has_scopes => {
                out.listed([r#"{"preserve": "#, "}"], [value], Printer::json)
            }
            View::Object([_]) => Err(out.lacks("constant objects of one key", span)),
            _ => out.json(value),
        }
    }

    fn read(&self, out: &mut Printer<'_>, code: &Code) -> Written {
        let ((base, steps, on_missing), span) = (code.as_read(), code.span);
        let (climbed, first) = match &base.expr {
            Expr::Record => (2 * out.frames.len(), None),
            Expr::Variable(variable) => match out.frame_of(variable) {
                Some((loops, frame)) if frame.variables.item == *variable => {
                    (2 * loops, frame.reduces.then_some("current"))
                }
                Some((loops, frame)) if frame.variables.accumulator == *variable => {
                    (2 * loops, Some("accumulator"))
                }
                Some((loops, _)) if self.has_scopes => (2 * loops + 1, Some("index")),
                _ => return Err(out.lacks("the position of an element", span)),
            },
            _ => {
                let variables = LoopVariables::fresh();
                let part = Code::read(
                    &Code::variable(&variables.item, span),
                    steps,
                    on_missing.clone(),
                    span,
                );
                return with_current(out, base, variables, &part);
            }
        };
        let first = first.map(|name| Step::Key(Name::new(name)));
        let keys: Vec<_> = first.iter().chain(steps).map(Step::text).collect();
        let is_dotted = keys != [""] && !keys.iter().any(|key| key.contains('.'));
        match on_missing {
            OnMissing::Native if climbed == 0 && is_dotted => {
                out.listed([r#"{"var": "#, "}"], [Value::string(&keys.join("."))], Printer::json)
            }
            OnMissing::Default(default) if climbed == 0 && is_dotted => {
                let path = Code::literal(Value::string(&keys.join(".")), span);
                out.list([r#"{"var": ["#, "]}"], &[path, default.clone()])
            }
            _ if climbed > 0 && !self.has_scopes => {
                Err(out.lacks("a way for the body of a loop to read what is outside it", span))
            }
            _ if !self.has_scopes => {
                Err(out.lacks("a way to read a key that is empty or has a dot", span))
            }
            OnMissing::Native => segments(out, r#"{"val": ["#, climbed, &keys),
            OnMissing::False => segments(out, r#"{"exists": ["#, climbed, &keys),
            OnMissing::Default(default) => {
                segments(out, r#"{"if": [{"exists": ["#, climbed, &keys)?;
                segments(out, r#", {"val": ["#, climbed, &keys)?;
                out.list([", ", "]}"], std::slice::from_ref(default))
            }
            OnMissing::Null { .. } => Err(out.lacks("this kind of read", span)),
        }
    }
}

fn segments(out: &mut Printer<'_>, open: &str, climbed: usize, keys: &[String]) -> Written {
    let levels = [Value::count(climbed)];
    let climb = (climbed > 0).then_some(Value::array(&levels));
    let keys = keys.iter().map(|key| Value::string(key));
    out.listed([open, "]}"], climb.into_iter().chain(keys), Printer::json)
}
