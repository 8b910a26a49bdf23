//! Paths that are computed as the program runs. Each lookup gives undefined if it finds nothing.

use super::{Args, Builtin, Function, Reads};
use crate::ops::{Reach, text};
use crate::{ArrayBuilder, Context, Fault, Outcome, TextBuilder, Types, Value, View};

type Found<'a> = Result<Option<Value<'a>>, Fault>;

const fn lookup(name: &'static str, function: Function) -> Builtin {
    Builtin::new(name, &[Types::ANY], Types::ANY, function).reading(Reads::Anywhere)
}

/// `(base, key)`: what ECMAScript's text of the key reaches in one step.
pub fn step(reach: Reach) -> &'static Builtin {
    static MEMBERS: Builtin = lookup("step_members", |cx, args| one_step(cx, Reach::Members, args));
    static ELEMENTS: Builtin =
        lookup("step_elements", |cx, args| one_step(cx, Reach::Elements, args));
    static SEQUENCES: Builtin =
        lookup("step_sequences", |cx, args| one_step(cx, Reach::Sequences, args));
    match reach {
        Reach::Members | Reach::MembersOnly => &MEMBERS,
        Reach::Elements => &ELEMENTS,
        Reach::Sequences => &SEQUENCES,
    }
}

fn one_step<'a>(cx: &'a Context, reach: Reach, args: &[Value<'a>]) -> Outcome<'a> {
    walk_keys(cx, reach, args.value(0), &[args.value(1)]).map(or_undefined)
}

/// `(base, path)`: what ECMAScript's text of the path reaches, split at every dot. `null`,
/// undefined and `""` are the base itself. It always reaches elements.
pub fn dotted(reach: Reach) -> &'static Builtin {
    static ELEMENTS: Builtin =
        lookup("dotted_elements", |cx, args| split(cx, Reach::Elements, args));
    static SEQUENCES: Builtin =
        lookup("dotted_sequences", |cx, args| split(cx, Reach::Sequences, args));
    if reach == Reach::Sequences { &SEQUENCES } else { &ELEMENTS }
}

fn split<'a>(cx: &'a Context, reach: Reach, args: &[Value<'a>]) -> Outcome<'a> {
    let (base, path) = (args.value(0), args.value(1));
    if path.is(Types::NULLISH) || path.as_str() == Some("") {
        return Ok(base);
    }
    walk(cx, reach, base, text::script(cx, path)?.split('.').map(Ok)).map(or_undefined)
}

/// `(keys, scope...)`: what the keys reach among members and elements of the first scope. A first
/// key `[n]` starts `n` scopes further on, whatever its sign.
pub static SCOPED: Builtin = lookup("scoped_path", |cx, args| {
    let keys = args.elements(0);
    let (climbed, keys) = match keys.elements(0) {
        [levels] if levels.is(Types::NUMBER) => {
            (keys.elements(0).number(0).abs().ceil() as usize, &keys[1..])
        }
        _ => (0, keys),
    };
    walk_keys(cx, Reach::Elements, args.value(climbed.saturating_add(1)), keys).map(or_undefined)
});

/// `(path)`: whether it is a string, or an array of strings and finite numbers.
pub static IS_PROPERTY_PATH: Builtin =
    Builtin::new("is_property_path", &[Types::ANY], Types::BOOL, |_, args| {
        Ok(Value::bool(is_property_path(args.value(0))))
    });

/// `(base, path)`: what a [property path](IS_PROPERTY_PATH) reaches. An array is its steps. A
/// string is one step if the base has that key, and otherwise the [`PropertySteps`] in it.
pub static PROPERTY: Builtin = lookup("property", |cx, args| property(cx, args).map(or_undefined));

/// `(base, path)`: whether [`PROPERTY`] finds something, undefined included.
pub static HAS_PROPERTY: Builtin =
    Builtin::new("has_property", &[Types::ANY], Types::BOOL, |cx, args| {
        property(cx, args).map(|found| Value::bool(found.is_some()))
    })
    .reading(Reads::Anywhere);

/// `(value)`: the keys of an object, or the indices of an array as strings; else `null`.
pub static PROPERTY_NAMES: Builtin =
    Builtin::new("property_names", &[Types::ANY], Types::ARRAY.or(Types::NULL), |cx, args| {
        match args.value(0).view() {
            View::Object(_) => super::objects::KEYS.call_accepted(cx, args),
            View::Array(elements) => {
                let mut names = ArrayBuilder::with_capacity(cx, elements.len())?;
                for index in 0..elements.len() {
                    names.push(cx.string(itoa::Buffer::new().format(index))?)?;
                }
                Ok(names.finish())
            }
            _ => Ok(Value::NULL),
        }
    });

fn is_property_path(path: Value<'_>) -> bool {
    let is_key =
        |key: &Value<'_>| key.is(Types::STRING) || key.as_number().is_some_and(f64::is_finite);
    path.is(Types::STRING) || path.as_array().is_some_and(|keys| keys.iter().all(is_key))
}

fn property<'a>(cx: &'a Context, args: &[Value<'a>]) -> Found<'a> {
    let (base, path) = (args.value(0), args.value(1));
    cx.charge_pass(&[path])?;
    match path.view() {
        View::Array(keys @ [_, ..]) if is_property_path(path) => {
            walk_keys(cx, Reach::Sequences, base, keys)
        }
        View::String(text) => {
            match (Reach::Sequences.step(cx, base, text)?, PropertySteps::of(text)) {
                (None, Some(steps)) => {
                    walk(cx, Reach::Sequences, base, steps.map(|step| step.key(cx)))
                }
                (found, _) => Ok(found),
            }
        }
        _ => Ok(None),
    }
}

fn or_undefined(found: Option<Value<'_>>) -> Value<'_> {
    found.unwrap_or(Value::UNDEFINED)
}

fn walk_keys<'a>(cx: &'a Context, reach: Reach, base: Value<'a>, keys: &[Value<'a>]) -> Found<'a> {
    walk(cx, reach, base, keys.iter().map(|key| text::script(cx, *key)))
}

fn walk<'a>(
    cx: &'a Context,
    reach: Reach,
    mut value: Value<'a>,
    names: impl Iterator<Item = Result<&'a str, Fault>>,
) -> Found<'a> {
    for name in names {
        let name = name?;
        cx.charge(1)?;
        cx.charge_text(name.len())?;
        let Some(inner) = reach.step(cx, value, name)? else { return Ok(None) };
        value = inner;
    }
    Ok(Some(value))
}

/// The steps of a path as JavaScript would write it: `a.b`, `xs[1]`, `a['x.y']`. A leading,
/// trailing or doubled dot adds an empty key.
pub struct PropertySteps<'a> {
    rest: &'a str,
    leading_dot: bool,
}

/// One of [`PropertySteps`].
#[derive(Clone, Copy)]
pub struct PropertyStep<'a> {
    text: &'a str,
    quoted: bool,
}

impl<'a> PropertySteps<'a> {
    /// The steps of `path`, or `None` if it has no dot and no pair of brackets, and so is one key.
    pub fn of(path: &'a str) -> Option<Self> {
        let has_brackets = path.split_once('[').is_some_and(|(_, rest)| rest.contains(']'));
        (has_brackets || path.contains('.'))
            .then(|| Self { rest: path, leading_dot: path.starts_with('.') })
    }

    /// The number or the quoted key in the brackets that are next, and what follows them.
    fn bracketed(&self) -> Option<(PropertyStep<'a>, &'a str)> {
        let inside = self.rest.strip_prefix('[')?;
        let (step, rest) = match inside.chars().next()? {
            quote @ ('"' | '\'') => {
                let mut escaped = false;
                let (text, rest) = inside[1..].split_once(|next| {
                    let closes = next == quote && !escaped;
                    escaped = next == '\\' && !escaped;
                    closes
                })?;
                (PropertyStep { text, quoted: true }, rest)
            }
            _ => {
                let mut rest = after_digits(inside.strip_prefix('-').unwrap_or(inside))?;
                rest = rest.strip_prefix('.').and_then(after_digits).unwrap_or(rest);
                (PropertyStep { text: &inside[..inside.len() - rest.len()], quoted: false }, rest)
            }
        };
        Some((step, rest.strip_prefix(']')?))
    }
}

fn after_digits(text: &str) -> Option<&str> {
    Some(text.trim_start_matches(|next: char| next.is_ascii_digit()))
        .filter(|rest| rest.len() < text.len())
}

/// What follows the dot or the empty brackets that `text` starts with.
fn after_separator(text: &str) -> Option<&str> {
    text.strip_prefix('.').or_else(|| text.strip_prefix("[]"))
}

impl<'a> Iterator for PropertySteps<'a> {
    type Item = PropertyStep<'a>;

    fn next(&mut self) -> Option<Self::Item> {
        let plain = |text| Some(PropertyStep { text, quoted: false });
        if std::mem::take(&mut self.leading_dot) {
            return plain("");
        }
        while !self.rest.is_empty() {
            let length = self.rest.find(['.', '[', ']']).unwrap_or(self.rest.len());
            if length > 0 {
                let (name, rest) = self.rest.split_at(length);
                self.rest = rest;
                return plain(name);
            }
            if let Some((step, rest)) = self.bracketed() {
                self.rest = rest;
                return Some(step);
            }
            let follows = after_separator(self.rest);
            self.rest = &self.rest[1..];
            if follows.is_some_and(|rest| rest.is_empty() || after_separator(rest).is_some()) {
                return plain("");
            }
        }
        None
    }
}

impl<'a> PropertyStep<'a> {
    /// The characters of its key, without the backslashes that escape within quotes.
    pub fn characters(self) -> impl Iterator<Item = char> {
        let mut escaped = false;
        self.text.chars().filter(move |next| {
            escaped = self.quoted && *next == '\\' && !escaped;
            !escaped
        })
    }

    fn key(self, cx: &'a Context) -> Result<&'a str, Fault> {
        if !self.quoted {
            return Ok(self.text);
        }
        let mut key = TextBuilder::with_capacity(cx, self.text.len())?;
        self.characters().try_for_each(|character| key.push_char(character))?;
        key.into_str()
    }
}
