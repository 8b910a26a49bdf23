//! Rhai programs. A form is a template in which `$` and a letter stand for an operand.

use super::{FLAGS, FLOATS, Generator, INTS, NUMBERS, Sort, TEXTS};

/// Rhai tells more apart than [`Sort`] does.
#[derive(Clone, Copy, PartialEq)]
enum Type {
    Int,
    Float,
    /// An integer or a float.
    Number,
    Decimal,
    Text,
    Flag,
    Numbers,
}

/// Each type with its letter in a template, and the forms that give it. `$v` is the type wanted,
/// `$o` and `$c` are operators, and `<x:i|` … `|>` brings the integer `x` into scope.
#[rustfmt::skip]
const TYPES: [(Type, char, &[&str]); 7] = [
    (Type::Int, 'i', &[
        "($i $o $i)", "($i $o $i $o $i)", "($i + $i)", "($i * $i)", "($i % 7)", "(- $i)", "abs($i)",
        "($i ** 2)", "($i << 3)", "($i >> $i)", "($i & $i)", "($i | $i ^ $i)", "min($i, $i)",
        "$i.max($i)", "to_int($n)", "$d.to_int()", "$n.sign()", "$t.len", "len($a)", "$a.len()",
        "parse_int(\"\" + $i)", "parse_int(\"ff\", 16)", "(customer?.score ?? $i)",
        "items.reduce(|sum, item| sum + item.qty, 0)", "items.filter(|item| item.price $c $n).len",
        "(#{a: $v} + #{b: $t}).len()",
    ]),
    (Type::Float, 'f', &[
        "($f $o $n)", "($n $o $f)", "($f $o $f $o $f)", "($f * $n)", "($f + $n)", "(- $f)",
        "(+ $f)", "($f ** 2)", "abs($f)", "max($f, $n)", "$n.min($f)", "to_float($n)",
        "$d.to_float()", "floor($f)", "$f.ceiling", "round($f)", "$f.int()", "$f.fraction",
        "sqrt(abs($f))", "exp(sin($f))", "(cos($f) + tan($f))", "ln(1.0 + $f.abs())",
        "(log(100.0) * log(8.0, 2.0))", "(PI() * $n + E())", "parse_float(\"\" + $n)",
        "items.reduce(|sum, item| sum + item.price * item.qty, 0.0)",
    ]),
    (Type::Number, 'n', &[
        "($n $o $n)", "($n + $n)", "($n * $n)", "max($n, $n)", "($a + [$n])[0]", "([$n] + $a)[-1]",
        "$a.reduce(|acc, x| <acc:n|<x:n|$n|>|>, $n)", "$a.reduce(|acc, x| acc + x, 0)",
        "$a.reduce(|acc, x, at| acc + x * at, $n)",
        "($a.reduce(|acc, x| max(acc ?? x, x)) ?? $n)",
    ]),
    (Type::Decimal, 'd', &[
        "($d $o $d)", "($d $o $i)", "($i * $d)", "(- $d)", "to_decimal($n)", "round($d, 1)",
        "$d.round", "$d.floor()", "ceiling($d)", "fraction($d)", "abs($d)", "min($d, $i)",
    ]),
    (Type::Text, 't', &[
        "($t + $t)", "($t + $n)", "($b + $t)", "($t + $d)", "($t + ())", "($t - \"a\")",
        "max($t, $t)", "type_of($n)", "$a.type_of()", "type_of($i..=$i)", "customer[\"tier\"]",
        "tags.reduce(|all, tag| all + tag, \"\")", "(#{gold: $t, DE: $t}[$t] ?? $t)",
    ]),
    (Type::Flag, 'b', &[
        "($n $c $n)", "($i $c $i)", "($f $c $n)", "($t $c $t)", "($t == $t)", "($d $c $i)",
        "($b && $b)", "($b || $b)", "($b && $b || $b)", "(!$b)", "($b & $b)", "($b ^ $b | $b)",
        "($b $c $b)", "($a == $a)", "($n != $t)", "($n in $a)", "($t !in tags)", "($t in $t)",
        "($t in [\"gold\", \"DE\"])", "($n in [1, 2, 3])", "($i in 0..5)", "($i !in $i..=$i)",
        "$a.contains($n)", "contains(customer, $t)", "$i.is_odd", "is_even($i)", "$f.is_nan()",
        "$a.some(|x| <x:n|$b|>)", "all($a, |x, at| <x:n|<at:i|$b|>|>)",
        "items.some(|item| item.sku == $t)",
    ]),
    (Type::Numbers, 'a', &[
        "[$n, $n]", "[$n]", "($a + $a)", "$a.map(|x| <x:n|$n|>)", "$a.filter(|x| <x:n|$b|>)",
        "map($a, |x, at| <x:n|<at:i|$n|>|>)", "items.map(|item| item.price * item.qty)",
        "$a.map(|x| { if $b { return x; } x += $n; x })",
    ]),
];

/// Forms that give any type.
const GENERAL: &[&str] = &[
    "(if $b { $v } else { $v })",
    "(if $b { $v } else { $v })",
    "(if $b { $v } else if $b { $v } else { $v })",
    "({ let k = $n; <k:n|$v|> })",
    "({ const LIMIT = $i; <LIMIT:i|$v|>; })",
    "($v ?? $v)",
    "(customer.absent?.key ?? $v)",
    "(customer.absent?[0] ?? $v)",
    "#{one: $v, \"and two\": $n}.one",
    "[$v, $v][1]",
];

/// Whole programs.
const PROGRAMS: &[&str] = &[
    "let u = $v; let w = $b; <u:v|<w:b|$v|>|>",
    "let m = $n; m $o= $n; <m:n|$v|>",
    "let m = $i; m <<= 1; m |= $i; m ^= 5; m &= 0xff; m >>= 1; m **= 2; <m:i|$v|>",
    "let u = $v; if $b { u = $v; } else if $b { let u = $v; u = $v; } <u:v|$v|>",
    "let u = $v; let m = 0; if $b { u = $v; m += 1; } else { m = $i } <u:v|<m:i|$v|>|>",
    "let m = 1; let u = m + { m *= $i; m } + m; <u:i|<m:i|$v|>|>",
    "price *= $f; if $b { qty += 1; } $v",
    "if $b { qty = $i; price = $f; } $v",
    "if $b { return $v; } let m = $n; <m:n|if $b { return $v } $v|>",
    "if $b { if $b { return $v; } } $v // the rest",
    "let u = customer.tier ?? return $v; <u:t|$v|>",
];

/// What no sensible program has.
const ODD: &[&str] = &[
    "()",
    "[]",
    "#{}",
    "($i..$i)",
    "({ throw $v })",
    "({ return $v })",
    "(if $b { $v })",
    "({ absent = $v; })",
    "({ if $b { absent = $v; } $v })",
    "nope($v)",
    "abs($n, $n)",
    "$a[$i]",
    "$v[$v]",
    "$v?.len",
    "$v.floor",
    "($i ** $i)",
    "($i << $i)",
    "($v in $v)",
    "($v $c $v)",
    "($v $o $v)",
    "parse_int($t)",
    "parse_float($t)",
    "parse_decimal($t)",
    "round($d, $i)",
    "$a.map(|a, b, c| a)",
    "$a.reduce(|acc, x| acc + x)",
];

pub fn program(generator: &mut Generator, sort: Sort, depth: usize) -> String {
    let wanted = match sort {
        Sort::Number => Type::Number,
        Sort::Text => Type::Text,
        Sort::Flag => Type::Flag,
        Sort::Numbers => Type::Numbers,
    };
    let has_statements = depth > 0 && generator.random.u8(..4) == 0;
    let form = if has_statements { generator.pick(PROGRAMS) } else { "$v" };
    Writer { generator, scope: Vec::new() }.fill(form, wanted, depth - usize::from(has_statements))
}

struct Writer<'g> {
    generator: &'g mut Generator,
    scope: Vec<(&'static str, Type)>,
}

impl Writer<'_> {
    /// `form`, with operands nested up to `depth`.
    fn fill(&mut self, form: &'static str, wanted: Type, depth: usize) -> String {
        let of_letter =
            |letter| TYPES.iter().find(|row| row.1 == letter).map_or(wanted, |row| row.0);
        let (mut out, mut rest) = (String::new(), form);
        while !rest.is_empty() {
            let length = match *rest.as_bytes() {
                [b'$', letter, ..] => {
                    out += &match letter {
                        b'o' => {
                            self.generator.pick(&["+", "+", "-", "-", "*", "*", "/", "%"]).into()
                        }
                        b'c' => self.generator.pick(&["==", "!=", "<", "<=", ">", ">="]).into(),
                        _ => self.expression(of_letter(letter.into()), depth),
                    };
                    2
                }
                [b'<', first, ..] if first.is_ascii_alphabetic() => {
                    let (name, after) = rest[1..].split_once(':').expect("a name and a letter");
                    self.scope.push((name, of_letter(after.as_bytes()[0].into())));
                    name.len() + 4
                }
                [b'|', b'>', ..] => {
                    self.scope.pop();
                    2
                }
                _ => {
                    out += &rest[..1];
                    1
                }
            };
            rest = &rest[length..];
        }
        out
    }

    fn expression(&mut self, mut wanted: Type, depth: usize) -> String {
        if self.generator.misbehaves() {
            wanted = self.generator.pick(&TYPES).0;
        }
        if depth == 0 || self.generator.random.u8(..6) == 0 {
            return self.leaf(wanted);
        }
        let wanted = self.narrowed(wanted);
        let forms = match self.generator.random.u8(..6) {
            _ if self.generator.misbehaves() => ODD,
            0 => GENERAL,
            _ => TYPES[wanted as usize].2,
        };
        let form = self.generator.pick(forms);
        self.fill(form, wanted, depth - 1)
    }

    /// `wanted`, or one of the types that it covers.
    fn narrowed(&mut self, wanted: Type) -> Type {
        match wanted {
            Type::Number => self.generator.pick(&[Type::Int, Type::Float, Type::Number]),
            _ => wanted,
        }
    }

    fn leaf(&mut self, wanted: Type) -> String {
        let fits = |of: Type| {
            of == wanted || wanted == Type::Number && matches!(of, Type::Int | Type::Float)
        };
        let names: Vec<_> =
            self.scope.iter().filter(|(_, of)| fits(*of)).map(|(name, _)| *name).collect();
        let generator = &mut *self.generator;
        if !names.is_empty() && generator.random.u8(..3) > 0 {
            return generator.pick(&names).into();
        }
        let is_field = generator.random.u8(..3) > 0;
        match wanted {
            _ if generator.misbehaves() => generator.field(Sort::Number).into(),
            Type::Number if generator.random.bool() => self.leaf(Type::Int),
            Type::Int if is_field => generator.pick(INTS).into(),
            Type::Int => generator.int().to_string(),
            Type::Float | Type::Number if is_field => generator.pick(FLOATS).into(),
            Type::Float | Type::Number => format!("{:?}", generator.float()),
            Type::Decimal if is_field => format!("{}.to_decimal()", generator.field(Sort::Number)),
            Type::Decimal => format!("parse_decimal(\"{:.2}\")", generator.float()),
            Type::Text if is_field => generator.pick(TEXTS).into(),
            Type::Text => serde_json::Value::from(generator.word()).to_string(),
            Type::Flag if is_field => generator.pick(FLAGS).into(),
            Type::Flag => generator.random.bool().to_string(),
            Type::Numbers if is_field => NUMBERS.into(),
            Type::Numbers => format!("[{}, {:?}]", generator.int(), generator.float()),
        }
    }
}
