//! The ways in which people write a number.

/// A number's value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Number {
    Int(i64),
    Float(f64),
}

/// How a cell spells a number, if it does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Numeral {
    /// `12`, `-1.5`, `.5`, `1e3`.
    Plain(Number),
    /// `02134`: more often a code than a number.
    Padded(Number),
    /// `1,5`, `1.234,5`.
    DecimalComma(Number),
    /// `1,234.5`, `1 234`, `+49`: one reading as a number, but perhaps not meant as one.
    Formatted(Number),
    /// `1,234`, with its value if the comma is decimal.
    CommaOrThousands(Number),
    /// `1.234`, with its value if the point is decimal.
    PointOrThousands(Number),
    /// `$5`, `12%`, `(5)`.
    Decorated,
    /// No number.
    None,
}

/// Longer text is no formatted number.
const LONGEST: usize = 64;
const GROUP_BLANKS: [char; 5] = [' ', '\u{A0}', '\u{202F}', '\'', '’'];

impl Numeral {
    /// Judges `text`, which has no blanks around it.
    #[inline]
    pub fn of(text: &[u8]) -> Self {
        let digits = text.strip_prefix(b"-").unwrap_or(text);
        if let [b'1'..=b'9', ..] = digits
            && digits.len() <= 18
            && digits.iter().all(u8::is_ascii_digit)
        {
            let sum = digits.iter().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
            return Self::Plain(Number::Int(if digits.len() < text.len() { -sum } else { sum }));
        }
        if matches!(text, [b'a'..=b'z' | b'A'..=b'Z', ..]) {
            return Self::None;
        }
        str::from_utf8(text).map_or(Self::None, Self::of_any)
    }

    fn of_any(text: &str) -> Self {
        let unsigned = text.strip_prefix(['-', '+', '−']).unwrap_or(text);
        if let Some(number) = parse(text) {
            return match unsigned.as_bytes() {
                [b'0', b'0'..=b'9', ..] => Self::Padded(number),
                _ if text.starts_with('+') => Self::Formatted(number),
                _ if is_one_group(unsigned, '.') => Self::PointOrThousands(number),
                _ => Self::Plain(number),
            };
        }
        if text.len() > LONGEST {
            return Self::None;
        }
        let negative = unsigned.len() < text.len() && !text.starts_with('+');
        let read = |groups: &[char], mark| regrouped(unsigned, negative, groups, mark);
        let spaced = |mark| read(&GROUP_BLANKS, mark);
        if unsigned.contains(',')
            && let Some(number) = read(&['.'], ',').or_else(|| spaced(','))
        {
            let is_ambiguous = is_one_group(unsigned, ',');
            return if is_ambiguous {
                Self::CommaOrThousands(number)
            } else {
                Self::DecimalComma(number)
            };
        }
        if let Some(number) =
            read(&[','], '.').or_else(|| spaced('.')).or_else(|| read(&['.'], ','))
        {
            return Self::Formatted(number);
        }
        let is_decoration = |c: char| "$€£¥₹₩₽¢%‰()-+− \u{A0}\u{202F}".contains(c);
        let bare = text.trim_matches(is_decoration);
        let is_decorated = bare.len() < text.len() && Self::of_any(bare) != Self::None;
        if is_decorated { Self::Decorated } else { Self::None }
    }
}

/// A finite number with no more than a sign, a point and an exponent.
fn parse(text: &str) -> Option<Number> {
    let float = || text.parse().ok().filter(|number: &f64| number.is_finite()).map(Number::Float);
    // As in JSON, `-0` is a float, since no integer keeps the sign.
    text.parse().ok().filter(|_| text != "-0").map(Number::Int).or_else(float)
}

/// Whether `mark` in `unsigned` could set off thousands as well as decimals.
fn is_one_group(unsigned: &str, mark: char) -> bool {
    unsigned.split_once(mark).is_some_and(|(first, second)| {
        is_digits(first, 1..=3) && !first.starts_with('0') && is_digits(second, 3..=3)
    })
}

fn is_digits(text: &str, count: std::ops::RangeInclusive<usize>) -> bool {
    count.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The number that has `mark` before its decimals, and perhaps one of `groups` between thousands.
fn regrouped(unsigned: &str, negative: bool, groups: &[char], mark: char) -> Option<Number> {
    let (whole, decimals) =
        unsigned.split_once(mark).map_or((unsigned, None), |(a, b)| (a, Some(b)));
    let (first, mut later) = (whole.split(groups).next()?, whole.split(groups).skip(1));
    let is_grouped = first.len() < whole.len();
    let is_sound = is_digits(first, 1..=if is_grouped { 3 } else { LONGEST })
        && (whole == "0" || !first.starts_with('0'))
        && later.all(|group| is_digits(group, 3..=3))
        && decimals != Some("");
    if !is_sound {
        return None;
    }
    let decimals = decimals.into_iter().flat_map(|decimals| ".".bytes().chain(decimals.bytes()));
    let digits = whole.bytes().filter(u8::is_ascii_digit).chain(decimals);
    let mut plain = [b' '; LONGEST];
    plain
        .iter_mut()
        .zip(negative.then_some(b'-').into_iter().chain(digits))
        .for_each(|(to, byte)| *to = byte);
    parse(str::from_utf8(plain.trim_ascii_end()).ok()?)
}

#[cfg(test)]
mod tests {
    use super::Number::{Float, Int};
    use super::Numeral::*;
    use super::*;

    #[test]
    fn each_spelling_is_told_apart() {
        for (text, expected) in [
            ("0", Plain(Int(0))),
            ("-12", Plain(Int(-12))),
            ("9223372036854775807", Plain(Int(i64::MAX))),
            ("0.125", Plain(Float(0.125))),
            (".5e1", Plain(Float(5.0))),
            ("02134", Padded(Int(2134))),
            ("-1,5", DecimalComma(Float(-1.5))),
            ("0,125", DecimalComma(Float(0.125))),
            ("1.234,5", DecimalComma(Float(1234.5))),
            ("1\u{A0}234,5", DecimalComma(Float(1234.5))),
            ("1,234.5", Formatted(Float(1234.5))),
            ("1,234,567", Formatted(Int(1_234_567))),
            ("−3", Formatted(Int(-3))),
            ("1,234", CommaOrThousands(Float(1.234))),
            ("1.234", PointOrThousands(Float(1.234))),
            ("$5", Decorated),
            ("12,5 %", Decorated),
            ("(1,234)", Decorated),
        ] {
            assert_eq!(Numeral::of(text.as_bytes()), expected, "{text}");
        }
        for text in ["", "-", "-inf", "NaN", "1e999", "2024-01-05", "1,2,3", "1.2.3", "5,", "$"] {
            assert_eq!(Numeral::of(text.as_bytes()), None, "{text}");
        }
    }
}
