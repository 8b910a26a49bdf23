//! Formatting: the program's own tokens, evenly spaced, in the form that every engine reads.

use exprism_runtime::ops::ArithOp;
use exprism_runtime::{Fault, Limits};
use foldhash::{HashMap, HashSet};

use super::lex::{Symbol, token_at};
use super::parse::parse;
use super::syntax::{Kind, Over, Tree};
use crate::json_syntax::arena_for;

/// What the syntax tree tells of the tokens, by the bytes at which they start or end.
#[derive(Default)]
struct Roles {
    infixes: HashSet<u32>,
    /// Each numeral's end, and its value with any sign.
    numerals: HashMap<u32, (u32, f64)>,
    opens: HashMap<u32, usize>,
    closes: HashMap<u32, usize>,
}

impl Roles {
    fn of(root: Tree<'_>) -> Self {
        let (mut roles, mut pending) = (Self::default(), vec![root]);
        while let Some(tree) = pending.pop() {
            if let Some(number) = tree.signed_numeral() {
                let digits = if let Kind::Sign(_, digits) = tree.kind { digits } else { tree };
                roles.numerals.insert(tree.token.start, (digits.token.end, number));
                continue;
            }
            match tree.kind {
                Kind::Arith(op, left, right) => {
                    roles.infixes.insert(tree.token.start);
                    roles.protect(op, left);
                    pending.extend([left, right]);
                }
                Kind::Compare(_, left, right)
                | Kind::Logic(_, left, right)
                | Kind::Pipe(left, right)
                | Kind::Dot(left, right) => pending.extend([left, right]),
                Kind::Index(only, _)
                | Kind::Not(only)
                | Kind::Sign(_, only)
                | Kind::Reference(only) => pending.push(only),
                Kind::Projection { base, over, body } => {
                    let condition =
                        if let Over::Filtered(condition) = over { Some(condition) } else { None };
                    pending.extend([Some(base), condition, body].into_iter().flatten());
                }
                Kind::Ternary(condition, then, otherwise) => {
                    pending.extend([condition, then, otherwise])
                }
                Kind::List(all) | Kind::Call(_, all) => pending.extend(all),
                Kind::Hash(members) => pending.extend(members.iter().map(|member| member.value)),
                Kind::Let(bindings, body) => {
                    pending.extend(bindings.iter().map(|one| one.value).chain([body]))
                }
                _ => {}
            }
        }
        roles
    }

    /// Engines bind `*` tighter than `/`, and a sign looser than both.
    fn protect(&mut self, op: ArithOp, left: Tree<'_>) {
        let is_misread = match left.kind {
            Kind::Arith(inner, ..) => op == ArithOp::Mul && inner.divides(),
            Kind::Sign(..) => op == ArithOp::FloorDiv && left.signed_numeral().is_none(),
            _ => false,
        };
        if is_misread && !left.parenthesized {
            *self.opens.entry(left.span.start).or_default() += 1;
            *self.closes.entry(left.span.end).or_default() += 1;
        }
    }
}

pub(crate) fn format(text: &str, limits: &Limits) -> Result<String, Fault> {
    let arena = arena_for(text);
    let roles = Roles::of(parse(&arena, text, limits)?);
    // Each open bracket, and the `?`s within it that await their `:`.
    let (mut out, mut at, mut brackets) = (String::new(), 0, vec![(Symbol::End, 0)]);
    loop {
        let token = token_at(text, at)?;
        let (start, written) = (token.span.start, &text[token.span.range()]);
        let numeral = roles.numerals.get(&start);
        let end = numeral.map_or(token.span.end, |(end, _)| *end);
        let follows_operand =
            out.ends_with(|last: char| last.is_alphanumeric() || "_\"'`)]}@$".contains(last));
        let Some((bracket, questions)) = brackets.last_mut() else { return Ok(out) };
        out.push_str(&"(".repeat(roles.opens.get(&start).copied().unwrap_or(0)));
        match (token.symbol, numeral) {
            (Symbol::End, _) => return Ok(out),
            (_, Some((_, number))) => {
                let digits = text[start as usize..end as usize]
                    .trim_start_matches(|one: char| !one.is_ascii_digit());
                let is_json = !digits.starts_with('0')
                    || !digits[1..].starts_with(|one: char| one.is_ascii_digit());
                let sign = if number.is_sign_negative() { "-" } else { "" };
                out += &if is_json { format!("`{sign}{digits}`") } else { format!("`{number}`") };
            }
            (Symbol::Arith(op), _) if roles.infixes.contains(&start) => {
                out.extend([" ", ascii(op), " "])
            }
            (Symbol::Arith(op), _) => out.push_str(ascii(op)),
            (Symbol::Star, _) if roles.infixes.contains(&start) => out.push_str(" * "),
            (Symbol::Colon, _) if *questions > 0 => {
                *questions -= 1;
                out.push_str(" : ");
            }
            (Symbol::Colon, _) if *bracket == Symbol::OpenBrace => out.push_str(": "),
            (Symbol::Comma, _) => out.push_str(", "),
            (
                Symbol::Question
                | Symbol::Assign
                | Symbol::Pipe
                | Symbol::Or
                | Symbol::And
                | Symbol::Compare(_),
                _,
            ) => {
                *questions += usize::from(token.symbol == Symbol::Question);
                out.extend([" ", written, " "]);
            }
            // Only `in` can follow an operand, and a variable only `let`.
            (Symbol::Name, _) if follows_operand || written == "in" && out.ends_with('*') => {
                out.push_str(" in ")
            }
            (Symbol::Variable, _) if follows_operand => out.extend([" ", written]),
            _ => out.push_str(written),
        }
        match token.symbol {
            Symbol::Filter | Symbol::OpenBracket | Symbol::OpenBrace | Symbol::OpenParen => {
                brackets.push((token.symbol, 0))
            }
            Symbol::CloseBracket | Symbol::CloseBrace | Symbol::CloseParen => drop(brackets.pop()),
            _ => {}
        }
        out.push_str(&")".repeat(roles.closes.get(&end).copied().unwrap_or(0)));
        at = end as usize;
    }
}

fn ascii(op: ArithOp) -> &'static str {
    match op {
        ArithOp::Add => "+",
        ArithOp::Sub => "-",
        ArithOp::Mul => "*",
        ArithOp::Div => "/",
        ArithOp::FloorDiv => "//",
        _ => "%",
    }
}
