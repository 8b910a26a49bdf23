//! Tokens to a syntax tree, by binding power.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;
use exprism_ir::LogicOp;
use exprism_runtime::ops::{ArithOp, MathOp};
use exprism_runtime::{Fault, Limits, deeper};

use super::lex::{Symbol, Token, quoted_value};
use super::syntax::{Expr, Kind, Named, Over, Spelling, Tree};
use crate::parsing::{self, Lexicon, syntax_error};

/// An operator is taken while its power exceeds that of what is being parsed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Power {
    Whole,
    Pipe,
    Ternary,
    Or,
    And,
    Compare,
    Sum,
    Product,
    Sign,
    Flatten,
    Wildcard,
    Filter,
    Dot,
    Not,
    Bracket,
}

impl Power {
    /// The power of `symbol` after an operand.
    fn of(symbol: Symbol) -> Self {
        match symbol {
            Symbol::Pipe => Self::Pipe,
            Symbol::Question => Self::Ternary,
            Symbol::Or => Self::Or,
            Symbol::And => Self::And,
            Symbol::Compare(_) => Self::Compare,
            Symbol::Arith(ArithOp::Add | ArithOp::Sub) => Self::Sum,
            Symbol::Arith(_) | Symbol::Star => Self::Product,
            Symbol::Flatten => Self::Flatten,
            Symbol::Filter => Self::Filter,
            Symbol::Dot => Self::Dot,
            Symbol::OpenBracket => Self::Bracket,
            _ => Self::Whole,
        }
    }
}

type Parser<'a> = parsing::Parser<'a, Symbol>;
type Parsed<'a> = Result<Tree<'a>, Fault>;

/// Parses all of `text`.
pub(super) fn parse<'a>(arena: &'a Bump, text: &'a str, limits: &'a Limits) -> Parsed<'a> {
    let mut parser = Parser::new(arena, text, limits, ())?;
    let tree = parser.expression(Power::Whole)?;
    parser.expect(Symbol::End, "an operator or the end of the text")?;
    Ok(tree)
}

impl<'a> Parser<'a> {
    fn inner(&mut self, power: Power) -> Parsed<'a> {
        self.nested(|parser| parser.expression(power))
    }

    fn expression(&mut self, power: Power) -> Parsed<'a> {
        let first = self.operand()?;
        self.operators(first, power)
    }

    fn operators(&mut self, mut left: Tree<'a>, power: Power) -> Parsed<'a> {
        while Power::of(self.next.symbol) > power {
            left = self.operator(left)?;
        }
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<'a> {
        let token = self.advance()?;
        let kind = match token.symbol {
            Symbol::Name
                if self.next.symbol == Symbol::Variable && self.written(token.span) == "let" =>
            {
                deeper(|| self.let_expression())?
            }
            Symbol::Name => self.field_or_call(token, Spelling::Bare)?,
            Symbol::QuotedName => self.field_or_call(token, Spelling::Quoted)?,
            Symbol::Variable => Kind::Variable(&self.written(token.span)[1..]),
            Symbol::Numeral => Kind::Numeral(
                self.written(token.span)
                    .parse()
                    .map_err(|_| Symbol::expected("a number", token, self.text))?,
            ),
            Symbol::Json | Symbol::RawString => {
                Kind::Literal(quoted_value(self.arena, self.text, token, self.limits)?)
            }
            Symbol::At => Kind::Current,
            Symbol::Dollar => Kind::Root,
            Symbol::Not => Kind::Not(self.inner(Power::Not)?),
            Symbol::Ampersand => Kind::Reference(self.inner(Power::Whole)?),
            Symbol::Arith(ArithOp::Add) => Kind::Sign(MathOp::Plus, self.inner(Power::Sign)?),
            Symbol::Arith(ArithOp::Sub) => Kind::Sign(MathOp::Neg, self.inner(Power::Sign)?),
            Symbol::OpenBrace => self.hash()?,
            Symbol::OpenParen => {
                let inside = self.inner(Power::Whole)?;
                let span = token.span.to(self.expect(Symbol::CloseParen, "`)`")?);
                return Ok(self.arena.alloc(Expr { span, parenthesized: true, ..*inside }));
            }
            Symbol::OpenBracket if !self.at_subscript()? => Kind::List(self.list()?),
            Symbol::OpenBracket | Symbol::Flatten | Symbol::Filter | Symbol::Star => {
                self.selection(self.node(Kind::Current, token.span, token.span), token)?
            }
            _ => return Err(Symbol::expected("an expression", token, self.text)),
        };
        Ok(self.node(kind, token.span, token.span))
    }

    fn operator(&mut self, left: Tree<'a>) -> Parsed<'a> {
        let token = self.advance()?;
        let power = Power::of(token.symbol);
        let kind = match token.symbol {
            Symbol::Pipe => Kind::Pipe(left, self.expression(power)?),
            Symbol::Or => Kind::Logic(LogicOp::Or, left, self.expression(power)?),
            Symbol::And => Kind::Logic(LogicOp::And, left, self.expression(power)?),
            Symbol::Compare(op) => Kind::Compare(op, left, self.expression(power)?),
            Symbol::Arith(op) => Kind::Arith(op, left, self.expression(power)?),
            Symbol::Star => Kind::Arith(ArithOp::Mul, left, self.expression(power)?),
            Symbol::Question => {
                let then = self.inner(Power::Whole)?;
                self.expect(Symbol::Colon, "`:`")?;
                // A chain of alternatives is not nesting.
                Kind::Ternary(left, then, deeper(|| self.expression(Power::Pipe))?)
            }
            Symbol::Dot if self.eat(Symbol::Star)? => self.projection(left, Over::Values, power)?,
            Symbol::Dot => Kind::Dot(left, self.after_dot(power)?),
            _ => self.selection(left, token)?,
        };
        Ok(self.node(kind, left.span, token.span))
    }

    fn name(&self, token: Token) -> Result<&'a str, Fault> {
        match token.symbol {
            Symbol::Name => Ok(self.written(token.span)),
            Symbol::QuotedName => Ok(quoted_value(self.arena, self.text, token, self.limits)?
                .as_str()
                .unwrap_or_default()),
            _ => Err(Symbol::expected("a name", token, self.text)),
        }
    }

    fn field_or_call(&mut self, token: Token, spelling: Spelling) -> Result<Kind<'a>, Fault> {
        let name = self.name(token)?;
        if token.symbol != Symbol::Name || !self.eat(Symbol::OpenParen)? {
            return Ok(Kind::Field(name, spelling));
        }
        if self.eat(Symbol::CloseParen)? {
            return Ok(Kind::Call(name, &[]));
        }
        let args = self.separated(|parser| parser.expression(Power::Whole))?;
        self.expect(Symbol::CloseParen, "`,` or `)`")?;
        Ok(Kind::Call(name, args))
    }

    /// One or more of `item`, with commas between them.
    fn separated<T>(
        &mut self,
        item: impl Fn(&mut Self) -> Result<T, Fault>,
    ) -> Result<&'a [T], Fault> {
        self.nested(|parser| {
            let mut items = BumpVec::with_capacity_in(2, parser.arena);
            while items.is_empty() || parser.eat(Symbol::Comma)? {
                items.push(item(parser)?);
            }
            Ok(items.into_bump_slice())
        })
    }

    fn list(&mut self) -> Result<&'a [Tree<'a>], Fault> {
        let elements = self.separated(|parser| parser.expression(Power::Whole))?;
        self.expect(Symbol::CloseBracket, "`,` or `]`")?;
        Ok(elements)
    }

    fn hash(&mut self) -> Result<Kind<'a>, Fault> {
        let members = self.separated(|parser| {
            let key = parser.advance()?;
            let name = parser.name(key)?;
            parser.expect(Symbol::Colon, "`:`")?;
            Ok(Named { name, value: parser.expression(Power::Whole)? })
        })?;
        self.expect(Symbol::CloseBrace, "`,` or `}`")?;
        Ok(Kind::Hash(members))
    }

    fn let_expression(&mut self) -> Result<Kind<'a>, Fault> {
        let bindings = self.separated(|parser| {
            let variable = parser.expect(Symbol::Variable, "a variable such as `$x`")?;
            parser.expect(Symbol::Assign, "`=`")?;
            Ok(Named {
                name: &parser.written(variable)[1..],
                value: parser.expression(Power::Whole)?,
            })
        })?;
        if self.peek() != "in" {
            return Err(self.expected("`,` or `in`"));
        }
        self.advance()?;
        Ok(Kind::Let(bindings, self.expression(Power::Whole)?))
    }

    fn after_dot(&mut self, power: Power) -> Parsed<'a> {
        if self.next.symbol == Symbol::Star {
            return self.expression(power);
        }
        let token = self.advance()?;
        let kind = match token.symbol {
            Symbol::Name | Symbol::QuotedName => {
                let first = self.field_or_call(token, Spelling::AfterDot)?;
                return self.operators(self.node(first, token.span, token.span), power);
            }
            Symbol::OpenBrace => self.hash()?,
            Symbol::OpenBracket => {
                let elements = self.list()?;
                let is_numeral =
                    |one: &&Tree<'_>| !one.parenthesized && one.signed_numeral().is_some();
                if let Some(numeral) = elements.iter().find(is_numeral) {
                    let message =
                        "expected an expression, found a bare number in a list after a dot";
                    let help = "an index takes no dot, as in `a[0]`; put a number in parentheses";
                    return Err(syntax_error(message, numeral.span).with_help(help.to_owned()));
                }
                Kind::List(elements)
            }
            _ => {
                return Err(Symbol::expected(
                    "a name, `*`, `[` or `{` after the dot",
                    token,
                    self.text,
                ));
            }
        };
        Ok(self.node(kind, token.span, token.span))
    }

    /// Whether the bracket just opened holds an index, a slice or `*`, and so no list.
    fn at_subscript(&self) -> Result<bool, Fault> {
        let mut ahead = *self;
        let filled = ahead.eat(Symbol::Star)? || ahead.integer()?.is_some();
        Ok(ahead.next.symbol == Symbol::Colon
            || filled && ahead.next.symbol == Symbol::CloseBracket)
    }

    fn brackets_start_with_number(&self) -> Result<bool, Fault> {
        let mut ahead = *self;
        ahead.advance()?;
        ahead.eat(Symbol::Arith(ArithOp::Sub))?;
        Ok(ahead.next.symbol == Symbol::Numeral)
    }

    /// Digits, perhaps with an ASCII `-` touching them. No array is long enough to tell an integer
    /// beyond 64 bits from the nearest within them.
    fn integer(&mut self) -> Result<Option<i64>, Fault> {
        let negative = self.peek() == "-";
        let digits = if negative { self.after_next()? } else { self.next };
        let is_integer = digits.symbol == Symbol::Numeral
            && self.written(digits.span).bytes().all(|byte| byte.is_ascii_digit());
        if !is_integer || negative && digits.span.start != self.next.span.end {
            return Ok(None);
        }
        self.next = digits;
        self.advance()?;
        let magnitude = self.written(digits.span).parse().unwrap_or(i64::MAX);
        Ok(Some(if negative { -magnitude } else { magnitude }))
    }

    /// The index or projection of `base` that starts with `token`.
    fn selection(&mut self, base: Tree<'a>, token: Token) -> Result<Kind<'a>, Fault> {
        match token.symbol {
            Symbol::Star => self.projection(base, Over::Values, Power::Wildcard),
            Symbol::Flatten => self.projection(base, Over::Flattened, Power::Flatten),
            Symbol::Filter => {
                let condition = self.inner(Power::Whole)?;
                self.expect(Symbol::CloseBracket, "`]`")?;
                self.projection(base, Over::Filtered(condition), Power::Filter)
            }
            _ if self.eat(Symbol::Star)? => {
                self.expect(Symbol::CloseBracket, "`]`")?;
                self.projection(base, Over::Elements, Power::Wildcard)
            }
            _ => self.index_or_slice(base),
        }
    }

    fn index_or_slice(&mut self, base: Tree<'a>) -> Result<Kind<'a>, Fault> {
        let mut bounds = [self.integer()?, None, None];
        match bounds[0] {
            _ if self.eat(Symbol::Colon)? => bounds[1] = self.integer()?,
            Some(index) => {
                self.expect(Symbol::CloseBracket, "`:` or `]`")?;
                return Ok(Kind::Index(base, index));
            }
            None => return Err(self.expected("an integer, `:` or `*`")),
        }
        if self.eat(Symbol::Colon)? {
            bounds[2] = self.integer()?;
        }
        self.expect(Symbol::CloseBracket, "an integer or the slice's `]`")?;
        self.projection(base, Over::Slice(self.arena.alloc(bounds)), Power::Wildcard)
    }

    fn projection(
        &mut self,
        base: Tree<'a>,
        over: Over<'a>,
        power: Power,
    ) -> Result<Kind<'a>, Fault> {
        let body = match self.next.symbol {
            Symbol::Dot => {
                self.advance()?;
                Some(self.nested(|parser| parser.after_dot(power))?)
            }
            // After an operand, brackets that start with a number hold an index or a slice.
            Symbol::OpenBracket if self.brackets_start_with_number()? => {
                Some(self.nested(|parser| {
                    let current = parser.node(Kind::Current, parser.next.span, parser.next.span);
                    let first = parser.operator(current)?;
                    parser.operators(first, power)
                })?)
            }
            Symbol::OpenBracket | Symbol::Filter => Some(self.inner(power)?),
            _ => None,
        };
        Ok(Kind::Projection { base, over, body })
    }
}
