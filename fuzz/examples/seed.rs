//! Writes a first corpus and a dictionary for each target, under `corpus/`.

use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, io};

use exprism::Dialect;
use exprism_tests::generate::Generator;

const SEEDS: u64 = 700;
/// Tokens at which parsers and arithmetic change their behaviour, with spaces between them.
const EDGES: &str = r#"-9223372036854775808 9223372036854775807 9007199254740993 4294967296 1e308
    5e-324 1e999 -0.0 -1 0.5 64 \u0000 \ud83d\ude00 \ud83d \" é 👍 null true false [] {} /* */ //
    ** << >> ?? ?. ..= => && || [*] [? [::-1] #{ ${"#;
const CELLS: &[&str] = &[
    "1",
    "-2.5",
    "1,5",
    "1.234,50",
    "1,234.50",
    "007",
    "1e3",
    "12%",
    "$3",
    "(4)",
    "N/A",
    "TRUE",
    "",
    " a ",
    "\"a,\"\"b\n\"",
    "é",
    "\u{FEFF}",
    "sep=",
];

fn case(seed: u64) -> Vec<u8> {
    let mut generator = Generator::new(seed, [0.0, 0.03, 0.2][seed as usize % 3]);
    let choice = seed as usize % Dialect::ALL.len();
    let sort = generator.any_sort();
    let program = generator.program(Dialect::ALL[choice], sort, 1 + seed as usize % 4 / 2);
    let record = r#"{"qty":0,"price":-1.5,"country":"a","scores":[1,2]}"#;
    [&[choice as u8, generator.random.u8(..)], program.as_bytes(), b"\0", record.as_bytes()]
        .concat()
}

fn records(seed: u64) -> Vec<u8> {
    let mut generator = Generator::new(seed, 0.3);
    let (record, keys) = (generator.record(), generator.random.usize(1..4));
    let members = record.as_object().into_iter().flatten().skip(seed as usize % 9).take(keys);
    let part: serde_json::Value = members.map(|(name, value)| (name, value.clone())).collect();
    let text = if seed.is_multiple_of(4) {
        format!("{part:#}")
    } else {
        format!("{part}\0{part}\0{part}")
    };
    [&[generator.pick(&[0, 0xFF, 0x55])], text.as_bytes()].concat()
}

fn table(seed: u64) -> Vec<u8> {
    let mut generator = Generator::new(seed, 0.0);
    let (delimiter, line_end) =
        (generator.pick(&[",", ";", "\t", "|"]), generator.pick(&["\n", "\r\n", "\r"]));
    let mut lines = vec![["a", "b", "c"].join(delimiter)];
    lines.extend((0..3).map(|_| [(); 3].map(|()| generator.pick(CELLS)).join(delimiter)));
    [&[seed as u8], lines.join(line_end).as_bytes()].concat()
}

/// The names and the quoted operators in `text`.
fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let names = text.split(|byte| !byte.is_ascii_alphabetic() && *byte != b'_');
    let quoted = text.split(|byte| *byte == b'"').skip(1).step_by(2);
    names.chain(quoted).filter(|word| (2..30).contains(&word.len()))
}

fn write(target: &str, input: fn(u64) -> Vec<u8>, tokens: &[&str]) -> io::Result<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&folder)?;
    let inputs: Vec<_> = (0..SEEDS).map(input).collect();
    for (seed, input) in inputs.iter().enumerate() {
        fs::write(folder.join(format!("seed-{seed}")), input)?;
    }
    let tokens = tokens.iter().map(|token| token.as_bytes()).filter(|token| !token.is_empty());
    let dictionary: BTreeSet<_> =
        inputs.iter().flat_map(|i| words(&i[2..])).chain(tokens).collect();
    let entry = |word: &[u8]| {
        format!("\"{}\"\n", word.iter().map(|byte| format!("\\x{byte:02x}")).collect::<String>())
    };
    fs::write(folder.with_extension("dict"), dictionary.into_iter().map(entry).collect::<String>())
}

fn main() -> io::Result<()> {
    let edges: Vec<_> = EDGES.split_whitespace().collect();
    for target in ["programs", "engines", "translate"] {
        write(target, case, &edges)?;
    }
    write("json", records, &edges)?;
    write("csv", table, CELLS)
}
