//! The reader of an index against the one that defines the meaning, on each instruction set.

use fastrand::Rng;

use super::guess::Guesses;
use super::index::{Indexer, Vectors};
use super::{Numbers, descent, indexed, to_string};
use crate::{Context, Limits, Name, Shape, ShapeRef, Value};

const KEYS: &[&str] =
    &["a", "b", "", "é", "fifteen bytes..", "a key that is long", r"\u0061", r#"q\"\\"#];
const SCALARS: &[&str] = &[
    "0",
    "-0",
    "7",
    "-12",
    "10.05",
    "0.5",
    "1e5",
    "-1.5E-05",
    "2e+400",
    "123456789012345678901",
    "true",
    "false",
    "null",
    r#""""#,
    r#""[a, {b: 1}]""#,
    r#""\\""#,
    r#""\"\n\ud83d\ude00""#,
    r#""\ud83d""#,
    r#""a text that is longer than a block of sixty-four bytes can ever be""#,
];
const DAMAGE: &[&str] = &[
    "{", "}", "[", "]", "\"", ",", ":", "\\", "u", "e", "0", "1", "-", "+", ".", " ", "\n", "\x01",
    "t", "é", "\"k\"", "null",
];

fn blanks(random: &mut Rng) -> String {
    match random.u8(..20) {
        0 => " ".repeat(random.usize(..20)),
        1 => "\n\t\r".to_owned(),
        2..6 => " ".to_owned(),
        _ => String::new(),
    }
}

/// A valid text with no repeated key.
fn value(random: &mut Rng, depth: usize) -> String {
    let (before, after) = (blanks(random), blanks(random));
    let kind = random.u8(..if depth == 0 { 2 } else { 6 });
    let count = if depth > 3 { 0 } else { random.usize(..5) };
    let text = match kind {
        2 if random.u8(..10) == 0 => format!("\"{}\"", "x".repeat(random.usize(..2100))),
        0 => {
            let mut keys = random.choose_multiple(KEYS.iter().copied(), count);
            if keys.contains(&"a") {
                keys.retain(|key| *key != r"\u0061");
            }
            random.shuffle(&mut keys);
            let member = |key: &str| {
                format!(
                    "{}\"{key}\"{}:{}",
                    blanks(random),
                    blanks(random),
                    value(random, depth + 1)
                )
            };
            format!("{{{}{after}}}", keys.into_iter().map(member).collect::<Vec<_>>().join(","))
        }
        1 => {
            let elements: Vec<_> = (0..count).map(|_| value(random, depth + 1)).collect();
            format!("[{}{after}]", elements.join(","))
        }
        _ => SCALARS[random.usize(..SCALARS.len())].to_owned(),
    };
    format!("{before}{text}{after}")
}

fn damaged(random: &mut Rng, mut text: String) -> String {
    for _ in 0..random.usize(1..3) {
        let start = text.floor_char_boundary(random.usize(..=text.len()));
        let end = text.ceil_char_boundary((start + random.usize(..2)).min(text.len()));
        let inserted = if random.bool() { DAMAGE[random.usize(..DAMAGE.len())] } else { "" };
        text.replace_range(start..end, inserted);
    }
    text
}

fn partial_shape() -> Shape {
    let mut shape = Shape::default();
    for name in ["", "a key that is long", "q\"\\"] {
        let field = shape.add_field(Shape::ROOT, &Name::new(name));
        shape.read_whole(field);
    }
    let [list, _] = ["a", "é"].map(|name| shape.add_field(Shape::ROOT, &Name::new(name)));
    let element = shape.add_elements(list);
    shape.add_field(element, &Name::new("b"));
    shape
}

/// Both readers, with what they keep from one text to the next.
struct Readers {
    cx: Context,
    shape: Shape,
    vectors: Vectors,
    indexer: Indexer,
    guesses: Guesses,
}

impl Readers {
    fn on_each_instruction_set() -> impl Iterator<Item = Self> {
        Vectors::available().map(|vectors| Self {
            cx: Context::new(Limits::default()),
            shape: partial_shape(),
            vectors,
            indexer: Indexer::new(vectors),
            guesses: Guesses::new(),
        })
    }

    /// Gives whether `text` is valid, and whether the index took it. Fails if the readers differ.
    fn compare(&mut self, text: &str) -> (bool, bool) {
        self.cx.reset();
        self.cx.begin_record();
        let (cx, vectors) = (&self.cx, self.vectors);
        let print = |value: Value<'_>| to_string(value, Numbers::Typed);
        let shapes = [ShapeRef::WHOLE, self.shape.root()];
        let expected = shapes.map(|shape| descent::read(cx, text, shape, &mut self.guesses).ok());
        let taken = self.indexer.with(text, cx.limits(), |index| {
            let expected =
                expected.map(|value| value.unwrap_or_else(|| panic!("{vectors:?} took {text:?}")));
            let owned = indexed::read_owned(index, u64::MAX).map(|owned| print(owned.get()));
            let [whole, part] = shapes.map(|shape| indexed::read(cx, index, shape).map(print));
            let found = [(owned, expected[0]), (whole, expected[0]), (part, expected[1])];
            for (found, expected) in &found {
                assert!(found.as_ref().is_none_or(|found| *found == print(*expected)), "{text:?}");
            }
            found.iter().all(|(found, _)| found.is_some()).then_some(())
        });
        (expected[0].is_some(), taken.is_some())
    }
}

#[test]
fn the_index_takes_ordinary_texts_and_agrees_on_all_that_it_takes() {
    for mut readers in Readers::on_each_instruction_set() {
        for seed in 0..3000 {
            let random = &mut Rng::with_seed(seed);
            let mut text = value(random, 0);
            if seed % 2 == 0 {
                text.retain(|character| !character.is_whitespace());
            }
            assert_eq!(readers.compare(&text), (true, true), "{:?}: {text:?}", readers.vectors);
            (0..8).for_each(|_| _ = readers.compare(&damaged(random, text.clone())));
        }
    }
}

#[test]
fn runs_longer_than_a_block_are_read_or_handed_over() {
    for mut readers in Readers::on_each_instruction_set() {
        for length in 60..200 {
            let [blanks, digits] = [" ", "1"].map(|byte| byte.repeat(length));
            for (inside, is_valid) in [
                (format!(r#""a":1{blanks},{blanks}"b":2"#), true),
                (format!(r#""a":1{blanks}2"#), false),
                (format!(r#""a":1,{blanks}"#), false),
                (format!(r#""{digits}\n":1"#), true),
                (format!(r#""{digits}""#), false),
                (format!(r#""a":0.{digits}"#), true),
                (format!(r#""a":0.{digits}.1"#), false),
            ] {
                assert_eq!(readers.compare(&format!("{{{inside}}}")).0, is_valid, "{inside}");
            }
        }
    }
}

#[test]
fn every_short_run_of_tokens_is_judged_alike_across_the_end_of_a_block_or_batch() {
    const TOKENS: &[&str] = &["{", "}", "[", "]", ",", ":", "\"a\"", "0", "1", "-", ".", "e", " "];
    for mut readers in Readers::on_each_instruction_set() {
        for number in 0..TOKENS.len().pow(4) {
            let digits = (0..4).map(|place| number / TOKENS.len().pow(place) % TOKENS.len());
            let run: String = digits.map(|digit| TOKENS[digit]).collect();
            let margin = "x".repeat([64, 128, 256, 512, 2048][number % 5] - 4 - number % 11);
            for text in [format!(r#"["{margin}",{run}]"#), format!(r#"{{"":"{margin}"{run}}}"#)] {
                let (is_valid, is_taken) = readers.compare(&text);
                assert_eq!(is_taken, is_valid, "{:?}: {text}", readers.vectors);
            }
        }
    }
}
