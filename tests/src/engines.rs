//! The three engines that must agree, and one-line checks on all of them.

use exprism::{Backend, Compiler, Dialect, Document, Error, ErrorKind, ValueKind, ValueRef};

/// A way to run a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// The interpreter on the IR as it was lowered.
    Unfolded,
    /// The interpreter on the optimized IR.
    Folded,
    /// Native code.
    Native,
}

impl Engine {
    /// Every engine.
    pub const ALL: &'static [Self] = &[Self::Unfolded, Self::Folded, Self::Native];

    /// `compiler`, set to this engine.
    pub fn configure(self, compiler: Compiler) -> Compiler {
        match self {
            Self::Unfolded => compiler.backend(Backend::Interpreter).optimize(false),
            Self::Folded => compiler.backend(Backend::Interpreter),
            Self::Native => compiler.backend(Backend::Jit),
        }
    }
}

/// More than JSON shows: the sign of zero, NaN and the infinities.
pub fn bits(value: ValueRef<'_>) -> String {
    match value.kind() {
        ValueKind::Int | ValueKind::Float => format!("{value}={:?}", value.as_f64()),
        ValueKind::Array => {
            format!("[{}]", value.elements().map(bits).collect::<Vec<_>>().join(","))
        }
        ValueKind::Object => format!(
            "{value}{}",
            value.members().map(|(_, member)| bits(member)).collect::<String>()
        ),
        kind => format!("{kind:?} {value}"),
    }
}

/// The result as JSON text, or the error, which must be the same in every engine and whether the
/// record is parsed whole or only as far as it is read.
#[track_caller]
pub fn run_everywhere(compiler: &Compiler, program: &str, record: &str) -> Result<String, Error> {
    let document = Document::parse(record).expect("the record is JSON");
    let mut outcomes = Vec::new();
    for engine in Engine::ALL {
        let mut evaluator = engine.configure(compiler.clone()).compile(program)?.evaluator();
        outcomes.push((engine, evaluator.eval(&document).map(|result| result.to_string())));
        outcomes.push((engine, evaluator.eval_str(record).map(|result| result.to_string())));
    }
    let (_, first) = outcomes.remove(0);
    for (engine, outcome) in outcomes {
        assert_eq!(
            format!("{outcome:?}"),
            format!("{first:?}"),
            "{engine:?} differs: {program} on {record}"
        );
    }
    first
}

/// Asserts that `program` prints `expected` for `record`, in every engine.
#[track_caller]
pub fn check(dialect: Dialect, program: &str, record: &str, expected: &str) {
    let outcome = run_everywhere(&Compiler::new(dialect), program, record);
    assert_eq!(outcome.as_deref().map_err(Error::to_string), Ok(expected), "{program} on {record}");
}

/// Asserts that `program` fails for `record` with an error of `kind` that points at the text
/// `place`, in every engine.
#[track_caller]
pub fn check_error(dialect: Dialect, program: &str, record: &str, kind: ErrorKind, place: &str) {
    let error = run_everywhere(&Compiler::new(dialect), program, record).expect_err(program);
    let pointed_at = error.span().map_or("", |span| &program[span]);
    assert_eq!((error.kind(), pointed_at), (kind, place), "{program} on {record}: {error}");
}

/// Runs `test` on a thread with the 2 MiB of stack that Rust gives one by default.
pub fn on_small_stack(test: impl FnOnce() + Send) {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(2 << 20);
        thread.spawn_scoped(scope, test).expect("a thread can be started");
    });
}
