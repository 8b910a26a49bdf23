//! Operators, by precedence, and their operands.

use bumpalo::collections::Vec as BumpVec;
use exprism_ir::LogicOp;
use exprism_runtime::ops::{ArithOp, MathOp};
use exprism_runtime::{Fault, Limit, Span, Value};

use super::{Parsed, Parser};
use crate::parsing::syntax_error;
use crate::rhai::lex::{Symbol, unsupported};
use crate::rhai::literals;
use crate::rhai::syntax::{Access, Expr, Infix, Kind, Step, Trap, Tree};
use crate::rhai::words::{Reserved, advice, reserved};

/// An operator is taken while its power exceeds that of what is being parsed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Power {
    Whole,
    Or,
    And,
    Equality,
    In,
    Order,
    Coalesce,
    Range,
    Sum,
    Product,
    Exponent,
    Shift,
}

impl Power {
    fn of(op: Infix) -> Self {
        match op {
            Infix::Logic(LogicOp::Or) | Infix::Arith(ArithOp::BitOr | ArithOp::BitXor) => Self::Or,
            Infix::Logic(LogicOp::And) | Infix::Arith(ArithOp::BitAnd) => Self::And,
            Infix::Compare(op) if op.is_equality() => Self::Equality,
            Infix::In { .. } => Self::In,
            Infix::Compare(_) => Self::Order,
            Infix::Coalesce => Self::Coalesce,
            Infix::Range { .. } => Self::Range,
            Infix::Arith(ArithOp::Add | ArithOp::Sub) => Self::Sum,
            Infix::Arith(ArithOp::Pow) => Self::Exponent,
            Infix::Arith(ArithOp::Shl | ArithOp::Shr) => Self::Shift,
            Infix::Arith(_) => Self::Product,
        }
    }
}

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Parsed<'a> {
        self.operators_above(Power::Whole)
    }

    fn operators_above(&mut self, floor: Power) -> Parsed<'a> {
        let mut left = self.prefixed()?;
        while let Symbol::Infix(op) = self.next.symbol
            && Power::of(op) > floor
        {
            let token = self.advance()?.span;
            self.state.operators += 1;
            self.check_limit(Limit::Nodes, self.state.operators)?;
            let right = match op {
                Infix::Arith(ArithOp::Pow) => {
                    self.nested(|parser| parser.operators_above(Power::Product))?
                }
                Infix::Coalesce if matches!(self.peek(), "return" | "throw") => self.leave()?,
                Infix::Range { .. } if self.next.symbol.closes() && !self.peek().is_empty() => {
                    return Err(unsupported("a range with no end", token));
                }
                _ => self.operators_above(Power::of(op))?,
            };
            if matches!(op, Infix::Arith(_)) && right.compares_a_mask() {
                self.state.traps.push((Trap::MaskedComparison, token));
            }
            left = self.node(Kind::Infix(op, left, right), left.span, token);
        }
        Ok(left)
    }

    fn prefixed(&mut self) -> Parsed<'a> {
        let start = self.next.span;
        let touches_digit =
            || self.text[start.end as usize..].starts_with(|c: char| c.is_ascii_digit());
        let sign = match self.next.symbol {
            Symbol::Infix(Infix::Arith(ArithOp::Sub)) if touches_digit() => {
                self.advance()?;
                let number = self.number(start)?;
                return self.chain(number);
            }
            Symbol::Infix(Infix::Arith(ArithOp::Sub)) => Some(MathOp::Neg),
            Symbol::Infix(Infix::Arith(ArithOp::Add)) => Some(MathOp::Plus),
            Symbol::Not => None,
            _ => {
                let base = self.primary()?;
                return self.chain(base);
            }
        };
        self.advance()?;
        let operand = self.nested(Self::prefixed)?;
        let kind = sign.map_or(Kind::Not(operand), |sign| Kind::Sign(sign, operand));
        Ok(self.node(kind, start, start))
    }

    /// The next token, a number, with its sign if that is at `start`.
    fn number(&mut self, start: Span) -> Parsed<'a> {
        let span = start.to(self.next.span);
        let value = literals::number(self.text, span)?;
        self.advance()?;
        Ok(self.node(Kind::Literal(value), span, span))
    }

    fn string(&mut self) -> Result<&'a str, Fault> {
        let text = literals::string(self.arena, self.text, self.next.span)?;
        self.advance().map(|_| text)
    }

    fn primary(&mut self) -> Parsed<'a> {
        let start = self.next.span;
        let kind = match self.next.symbol {
            Symbol::Word => return self.word(),
            Symbol::Number => return self.number(start),
            Symbol::OpenParen => return self.parenthesized(),
            Symbol::OpenBrace => return self.block(),
            Symbol::PIPE | Symbol::Infix(Infix::Logic(LogicOp::Or)) => return self.closure(),
            Symbol::String => Kind::Literal(Value::string(self.string()?)),
            Symbol::OpenBracket => {
                Kind::Array(self.list((Symbol::CloseBracket, "`,` or `]`"), Self::expression)?)
            }
            Symbol::OpenMap => self.map()?,
            Symbol::Infix(Infix::Range { .. }) if self.after_next()?.symbol != Symbol::End => {
                return Err(unsupported("a range with no start", start));
            }
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.node(kind, start, start.to(self.last)))
    }

    fn word(&mut self) -> Parsed<'a> {
        let (word, start) = (self.peek(), self.next.span);
        let is_call = |parser: &Self| parser.next.symbol == Symbol::OpenParen;
        match (word, reserved(word)) {
            (_, None) | ("true" | "false", _) => {}
            ("if", _) => return self.conditional(),
            (_, Some(Reserved::Function)) if self.after_next()?.symbol == Symbol::OpenParen => {}
            (_, Some(Reserved::LeftOut(what))) if word == "this" || !self.is_used_as_name() => {
                return Err(unsupported(what, start).with_help(advice(word).map(String::from)));
            }
            _ => return Err(self.expected("an expression")),
        }
        self.advance()?;
        let kind = match word {
            "true" | "false" => Kind::Literal(Value::bool(word == "true")),
            _ if is_call(self) => Kind::Call(word, self.arguments()?),
            _ => self.resolve(word),
        };
        Ok(self.node(kind, start, start))
    }

    /// Whether what follows the next word could only follow a name.
    fn is_used_as_name(&self) -> bool {
        self.after_next().is_ok_and(|after| {
            let is_operator =
                matches!(after.symbol, Symbol::Infix(_) | Symbol::Assign(_) | Symbol::Dot);
            after.symbol.closes() || is_operator && self.written(after.span) != "-"
        })
    }

    fn arguments(&mut self) -> Result<&'a [Tree<'a>], Fault> {
        self.list((Symbol::CloseParen, "`,` or `)`"), Self::expression)
    }

    fn parenthesized(&mut self) -> Parsed<'a> {
        let start = self.advance()?.span;
        if self.eat(Symbol::CloseParen)? {
            return Ok(self.node(Kind::Literal(Value::NULL), start, start.to(self.last)));
        }
        let inside = self.nested(Self::expression)?;
        let span = start.to(self.expect(Symbol::CloseParen, "an operator or `)`")?);
        Ok(self.arena.alloc(Expr { span, parenthesized: true, ..*inside }))
    }

    fn map(&mut self) -> Result<Kind<'a>, Fault> {
        let mut keys = foldhash::HashSet::default();
        let members = self.list((Symbol::CloseBrace, "`,` or `}`"), |parser| {
            let key = match parser.next.symbol {
                Symbol::String => parser.string()?,
                _ => parser.key("a key", |word| format!("write `\"{word}\"`"))?,
            };
            if !keys.insert(key) {
                return Err(syntax_error("the map has this key already", parser.last));
            }
            parser.expect(Symbol::Colon, "`:`")?;
            Ok((key, parser.expression()?))
        })?;
        Ok(Kind::Map(members))
    }

    /// Takes a key that is written as a name; `advice` says how to write one that is a keyword.
    fn key(&mut self, wanted: &str, advice: fn(&str) -> String) -> Result<&'a str, Fault> {
        let word = self.peek();
        self.name(wanted).map_err(|fault| match reserved(word) {
            Some(_) => fault.with_help(advice(word)),
            None => fault,
        })
    }

    /// `base` with the steps that follow it.
    fn chain(&mut self, base: Tree<'a>) -> Parsed<'a> {
        let mut steps = BumpVec::new_in(self.arena);
        loop {
            let symbol = self.next.symbol;
            let (access, span) = match symbol {
                Symbol::Dot | Symbol::QuestionDot => self.member()?,
                Symbol::OpenBracket | Symbol::QuestionBracket => {
                    let start = self.advance()?.span;
                    let index = self.nested(Self::expression)?;
                    let end = self.expect(Symbol::CloseBracket, "an operator or `]`")?;
                    (Access::Index(index), start.to(end))
                }
                _ if steps.is_empty() => return Ok(base),
                _ => break,
            };
            let is_optional = matches!(symbol, Symbol::QuestionDot | Symbol::QuestionBracket);
            steps.push(Step { access, is_optional, span });
        }
        let kind = Kind::Chain(base, steps.into_bump_slice());
        Ok(self.node(kind, base.span, base.span.to(self.last)))
    }

    fn member(&mut self) -> Result<(Access<'a>, Span), Fault> {
        self.advance()?;
        let (word, span) = (self.peek(), self.next.span);
        if reserved(word) == Some(Reserved::Function)
            && self.after_next()?.symbol == Symbol::OpenParen
        {
            self.advance()?;
        } else {
            self.key("a key or a function", |word| format!("write `[\"{word}\"]`"))?;
        }
        Ok(match self.next.symbol {
            Symbol::OpenParen => (Access::Method(word, self.arguments()?), span),
            _ => (Access::Property(word), span),
        })
    }
}
