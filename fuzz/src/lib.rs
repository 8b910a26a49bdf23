//! What the fuzz targets share: the form of an input, and limits that keep each run short.

use std::sync::LazyLock;

use exprism::{Compiler, Dialect, Error, ErrorKind, Limit, Limits};
use exprism_tests::generate::Generator;

/// Low enough that a run takes milliseconds, and that small inputs reach them.
pub fn limits() -> Limits {
    Limits::default()
        .with(Limit::Depth, 40)
        .with(Limit::Nodes, 5_000)
        .with(Limit::TranslationBytes, 100_000)
        .with(Limit::MemoryBytes, 200_000)
        .with(Limit::Steps, 20_000)
}

/// Whether `outcome` passed a limit.
pub fn is_over_limit<T>(outcome: &Result<T, Error>) -> bool {
    outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit)
}

/// The dialect that `byte` chooses.
pub fn dialect(byte: u8) -> Dialect {
    Dialect::ALL[usize::from(byte) % Dialect::ALL.len()]
}

/// An input: a byte for the dialect, a byte of choices, a program, a zero byte and a record.
pub struct Case<'a> {
    pub dialect: Dialect,
    pub choices: u8,
    pub program: &'a str,
    record: &'a str,
}

impl<'a> Case<'a> {
    pub fn parse(input: &'a [u8]) -> Option<Self> {
        let [first, choices, text @ ..] = input else { return None };
        let text = str::from_utf8(text).ok()?;
        let (program, record) = text.split_once('\0').unwrap_or((text, "null"));
        Some(Self { dialect: dialect(*first), choices: *choices, program, record })
    }

    pub fn safe_nan(&self) -> bool {
        self.choices & 0x80 != 0
    }

    pub fn compiler(&self, dialect: Dialect) -> Compiler {
        Compiler::new(dialect).limits(limits()).safe_nan(self.safe_nan())
    }

    /// Whether two evaluations may differ.
    pub fn may_read_clock(&self) -> bool {
        let program = self.program.to_lowercase();
        program.contains("now") || program.contains("today")
    }

    /// The input's own record, and some that have the fields of the seed programs.
    pub fn records(&self) -> impl Iterator<Item = &'a str> {
        static GENERATED: LazyLock<Vec<String>> = LazyLock::new(|| {
            let record = |(seed, chaos)| Generator::new(seed, chaos).record().to_string();
            (0..).zip([0.0, 0.0, 0.1, 0.3, 0.5]).map(record).collect()
        });
        [self.record].into_iter().chain(GENERATED.iter().map(String::as_str))
    }
}

/// Changes the [`Case`] in the first `size` bytes of `input`, and gives its new size. Changing bytes
/// mostly breaks the syntax, so half of the changes put a generated expression in place of a number.
pub fn mutate(input: &mut [u8], size: usize, most: usize, seed: u32) -> usize {
    let mut generator = Generator::new(seed.into(), 0.3);
    match grafted(&input[..size], &mut generator).filter(|changed| changed.len() <= most) {
        Some(changed) => {
            input[..changed.len()].copy_from_slice(&changed);
            changed.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(input, size, most),
    }
}

fn grafted(input: &[u8], generator: &mut Generator) -> Option<Vec<u8>> {
    let case = Case::parse(input).filter(|_| generator.random.bool())?;
    let is_numeric = |next: char| next.is_ascii_digit() || "-.`".contains(next);
    let digits: Vec<_> = case.program.match_indices(|next: char| next.is_ascii_digit()).collect();
    let (before, after) = match generator.random.choice(digits) {
        Some((at, _)) => case.program.split_at(at),
        None => ("", ""),
    };
    let (sort, depth) = (generator.any_sort(), generator.random.usize(..3));
    let expression = generator.program(case.dialect, sort, depth);
    let [open, close] = match case.dialect {
        Dialect::JmesPath => ["(", ")"],
        Dialect::Rhai => ["({", "})"],
        _ => ["", ""],
    };
    let (before, after) =
        (before.trim_end_matches(is_numeric), after.trim_start_matches(is_numeric));
    let text = [before, open, &expression, close, after, "\0", case.record].concat();
    Some([&[input[0], generator.random.u8(..)], text.as_bytes()].concat())
}
