//! Writing JSON Logic.

use exprism_runtime::{Name, Span, Value, View, deeper};

use crate::Dialect;
use crate::translate::{
    Code, Emitter, Form, Frame, Lets, Manner, Place, Printer, Scope, Step, Word, Written, as_read,
};

static COMMON: &[Word] = &[
    Word::new("+", r#"{"+": [$0, $1]}"#).chained(0),
    Word::new("-", r#"{"-": [$0, $1]}"#),
    Word::new("*", r#"{"*": [$0, $1]}"#).chained(0),
    Word::new("/", r#"{"/": [$0, $1]}"#),
    Word::new("%", r#"{"%": [$0, $1]}"#),
    Word::new("neg", r#"{"-": [$0]}"#),
    Word::new("number", r#"{"+": [$0]}"#),
    Word::new("min", r#"{"min": [$0, $1]}"#).chained(0),
    Word::new("max", r#"{"max": [$0, $1]}"#).chained(0),
    Word::new("==", r#"{"===": [$0, $1]}"#),
    Word::new("!=", r#"{"!==": [$0, $1]}"#),
    Word::new("loose==", r#"{"==": [$0, $1]}"#),
    Word::new("loose!=", r#"{"!=": [$0, $1]}"#),
    Word::new("<", r#"{"<": [$0, $1]}"#),
    Word::new("<=", r#"{"<=": [$0, $1]}"#),
    Word::new(">", r#"{">": [$0, $1]}"#),
    Word::new(">=", r#"{">=": [$0, $1]}"#),
    Word::new("and", r#"{"and": [$0, $1]}"#).chained(0).chained(1),
    Word::new("or", r#"{"or": [$0, $1]}"#).chained(0).chained(1),
    Word::new("not", r#"{"!": [$0]}"#),
    Word::new("bool", r#"{"!!": [$0]}"#),
    Word::new("if", r#"{"if": [$0, $1, $2]}"#).chained(2),
    Word::new("after", r#"{"and": [[$0], $1]}"#),
    // Where it is no operator, reaching it is an error all the same.
    Word::new("fail", r#"{"throw": $0}"#),
    Word::new("in", r#"{"in": [$0, $1]}"#),
    Word::new("splice", r#"{"merge": [$0, $1]}"#).chained(0),
    Word::new("substr", r#"{"substr": [$0, $1, $2]}"#),
    Word::new("substr-from", r#"{"substr": [$0, $1]}"#),
    Word::new("map", r#"{"map": [$0, $#1]}"#),
    Word::new("filter", r#"{"filter": [$0, $#1]}"#),
    Word::new("some", r#"{"some": [$0, $#1]}"#),
    Word::new("all", r#"{"all": [$0, $#1]}"#),
    Word::new("none", r#"{"none": [$0, $#1]}"#),
    Word::new("reduce", r#"{"reduce": [$0, $#1, $2]}"#),
];

static FORGIVING: &[Word] = &[
    Word::new("-", r#"{"-": [$0, $1]}"#).chained(0),
    Word::new("pow", r#"{"pow": [$0, $1]}"#),
    Word::new("abs", r#"{"abs": [$0]}"#),
    Word::new("floor", r#"{"floor": [$0]}"#),
    Word::new("ceil", r#"{"ceiling": [$0]}"#),
    Word::new("trunc", r#"{"trunc": [$0]}"#),
    Word::new("round", r#"{"round": [$0]}"#),
    Word::new("sum", r#"{"sum": [$0]}"#),
    Word::new("length", r#"{"length": [$0]}"#),
    Word::new("text_bytes", r#"{"len": [$0]}"#),
    Word::new("year", r#"{"year": [$0]}"#),
    Word::new("month", r#"{"month": [$0]}"#),
    Word::new("day", r#"{"day": [$0]}"#),
];

/// `safe-nan` treats each operator's result, so two operators are not one.
static UNCHAINED: &[Word] = &[
    Word::new("+", r#"{"+": [$0, $1]}"#),
    Word::new("-", r#"{"-": [$0, $1]}"#),
    Word::new("*", r#"{"*": [$0, $1]}"#),
    Word::new("min", r#"{"min": [$0, $1]}"#),
    Word::new("max", r#"{"max": [$0, $1]}"#),
];

static STRICT: &[Word] = &[
    Word::new("-", r#"{"-": [$0, $1]}"#).chained(0),
    Word::new("/", r#"{"/": [$0, $1]}"#).chained(0),
    Word::new("??", r#"{"??": [$0, $1]}"#).chained(1),
    Word::new("only-number", r#"{"max": [$0]}"#),
];

struct Profile {
    words: &'static [&'static [Word]],
    /// Whether it has `val`, `exists` and `preserve`.
    has_scopes: bool,
}

pub(crate) fn emitter(dialect: Dialect, safe_nan: bool) -> &'static dyn Emitter {
    static SCRIPT: Profile = Profile { words: &[COMMON], has_scopes: false };
    static LENIENT: Profile = Profile { words: &[FORGIVING, COMMON], has_scopes: false };
    static SAFE: Profile = Profile { words: &[UNCHAINED, FORGIVING, COMMON], has_scopes: false };
    static COMMUNITY: Profile = Profile { words: &[STRICT, COMMON], has_scopes: true };
    match dialect {
        Dialect::JsonLogicJs => &SCRIPT,
        Dialect::JsonLogicStrict => &COMMUNITY,
        _ if safe_nan => &SAFE,
        _ => &LENIENT,
    }
}

impl Emitter for Profile {
    fn words(&self) -> &[&'static [Word]] {
        self.words
    }

    fn lets(&self) -> Lets {
        Lets::Alone
    }

    fn is_json(&self) -> bool {
        true
    }

    fn write(&self, out: &mut Printer<'_>, code: &Code, place: Place) -> Written {
        match &code.form {
            Form::Literal(value) => self.literal(out, value.get(), code.span),
            Form::Record | Form::Variable(_) | Form::Read(_) => self.read(out, code),
            Form::Array(elements) => out.list(["[", "]"], elements),
            Form::Object(_) => Err(out.lacks("a way to build an object", code.span)),
            Form::Join(_) => out.list([r#"{"cat": ["#, "]}"], &code.joined_parts()),
            Form::Let(binder, value, body) => {
                with_current(out, value, Scope { item: binder.clone(), ..Scope::fresh() }, body)
            }
            // The strict profile refuses these where they are written, not where they are computed.
            Form::Loop(_, _, operands) if self.has_scopes && operands[..2].iter().any(is_null) => {
                Err(out.lacks("loops with a literal `null` in them", code.span))
            }
            Form::Word(..) | Form::Loop(..) => match code.as_range() {
                Some((order, bounds)) => out.list([&format!(r#"{{"{order}": ["#), "]}"], &bounds),
                None => out.word(code, place),
            },
        }
    }
}

fn is_null(code: &Code) -> bool {
    code.constant().is_some_and(|value| matches!(value.view(), View::Null))
}

/// A reduction of one element is the only way to name a value.
fn with_current(out: &mut Printer<'_>, value: &Code, scope: Scope, body: &Code) -> Written {
    out.push(r#"{"reduce": [["#);
    out.code(value, Place::INNER)?;
    out.push("], ");
    out.frames.push(Frame { scope, reduces: true, captured: false });
    out.code(body, Place::INNER)?;
    out.frames.pop();
    out.push(", 0]}");
    Ok(())
}

impl Profile {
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
        let ((base, steps, manner), span) = (as_read(code), code.span);
        let (climbed, first) = match &base.form {
            Form::Record => (2 * out.frames.len(), None),
            Form::Variable(binder) => match out.frame_of(binder) {
                Some((loops, frame)) if frame.scope.item == *binder => {
                    (2 * loops, frame.reduces.then_some("current"))
                }
                Some((loops, frame)) if frame.scope.accumulator == *binder => {
                    (2 * loops, Some("accumulator"))
                }
                Some((loops, _)) if self.has_scopes => (2 * loops + 1, Some("index")),
                _ => return Err(out.lacks("the position of an element", span)),
            },
            _ => {
                let scope = Scope::fresh();
                let part =
                    Code::read(&Code::variable(&scope.item, span), steps, manner.clone(), span);
                return with_current(out, base, scope, &part);
            }
        };
        let first = first.map(|name| Step::Key(Name::new(name)));
        let keys: Vec<_> = first.iter().chain(steps).map(Step::text).collect();
        let is_dotted = keys != [""] && !keys.iter().any(|key| key.contains('.'));
        match manner {
            Manner::Plain if climbed == 0 && is_dotted => {
                out.listed([r#"{"var": "#, "}"], [Value::string(&keys.join("."))], Printer::json)
            }
            Manner::Or(default) if climbed == 0 && is_dotted => {
                let path = Code::literal(Value::string(&keys.join(".")), span);
                out.list([r#"{"var": ["#, "]}"], &[path, default.clone()])
            }
            _ if climbed > 0 && !self.has_scopes => {
                Err(out.lacks("a way for the body of a loop to read what is outside it", span))
            }
            _ if !self.has_scopes => {
                Err(out.lacks("a way to read a key that is empty or has a dot", span))
            }
            Manner::Plain => segments(out, r#"{"val": ["#, climbed, &keys),
            Manner::Has => segments(out, r#"{"exists": ["#, climbed, &keys),
            Manner::Or(default) => {
                segments(out, r#"{"if": [{"exists": ["#, climbed, &keys)?;
                segments(out, r#", {"val": ["#, climbed, &keys)?;
                out.list([", ", "]}"], std::slice::from_ref(default))
            }
            Manner::Safe => Err(out.lacks("this kind of read", span)),
        }
    }
}

fn segments(out: &mut Printer<'_>, open: &str, climbed: usize, keys: &[String]) -> Written {
    let levels = [Value::count(climbed)];
    let climb = (climbed > 0).then_some(Value::array(&levels));
    let keys = keys.iter().map(|key| Value::string(key));
    out.listed([open, "]}"], climb.into_iter().chain(keys), Printer::json)
}
