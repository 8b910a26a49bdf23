//! Statements, and the expressions that hold them.

use bumpalo::collections::Vec as BumpVec;
use exprism_runtime::{Fault, Span, Value};

use super::{Parsed, Parser};
use crate::parsing::syntax_error;
use crate::rhai::lex::{Symbol, unsupported};
use crate::rhai::syntax::{
    Access, Action, Arm, Expr, Infix, Kind, SlotId, Statement, Step, Trap, Tree,
};

type Rule<'a> = fn(&mut Parser<'a>) -> Parsed<'a>;

impl<'a> Parser<'a> {
    /// The statements up to `close`, which is left.
    pub(super) fn statements(&mut self, close: Symbol) -> Result<&'a [Statement<'a>], Fault> {
        let wanted = match close {
            Symbol::End => "an operator, `;` or the end of the text",
            _ => "an operator, `;` or `}`",
        };
        let mut statements = BumpVec::new_in(self.arena);
        while self.next.symbol != close && self.next.symbol != Symbol::End {
            if self.eat(Symbol::Semicolon)? {
                continue;
            }
            // These end their statement, so an operator after them starts another.
            let braced: Option<Rule<'a>> = match self.peek() {
                "if" => Some(Self::conditional),
                "{" => Some(Self::block),
                _ => None,
            };
            let statement = self.statement(braced.unwrap_or(Self::expression))?;
            statements.push(statement);
            if braced.is_none() && self.next.symbol != close {
                self.expect(Symbol::Semicolon, wanted)?;
            } else if matches!(self.peek(), "+" | "-") && statement.value.looks_like_operand() {
                self.state.traps.push((Trap::SignAfterStatement, self.next.span));
            }
        }
        let is_declaration = |it: &&Statement<'_>| matches!(it.action, Action::Declare(_));
        self.state.scope.pop(statements.iter().filter(is_declaration).count());
        Ok(statements.into_bump_slice())
    }

    /// One statement; `expression` parses one that starts with no keyword of its own.
    fn statement(&mut self, expression: Rule<'a>) -> Result<Statement<'a>, Fault> {
        let (start, first_assignment) = (self.next.span, self.state.assignments.len());
        let (action, value) = match self.peek() {
            "let" | "const" => self.declaration()?,
            "return" | "throw" => (Action::Evaluate, self.leave()?),
            _ => {
                let value = expression(self)?;
                self.assignment(value)?
            }
        };
        let assignments = (first_assignment, self.state.assignments.len());
        if let Action::Assign(slot, _) = action {
            self.state.assignments.push(slot);
        }
        Ok(Statement { action, value, span: start.to(self.last), assignments })
    }

    fn declaration(&mut self) -> Result<(Action, Tree<'a>), Fault> {
        let is_constant = self.peek() == "const";
        self.advance()?;
        self.name("a name")?;
        let name = self.last;
        let value = match self.eat(Symbol::Assign(None))? {
            true => self.expression()?,
            false if self.next.symbol.closes() => self.node(Kind::Literal(Value::NULL), name, name),
            false => return Err(self.expected("`=` or `;`")),
        };
        Ok((Action::Declare(self.declare(name, is_constant)), value))
    }

    /// The assignment to `left`, if one follows it; else `left` itself.
    fn assignment(&mut self, left: Tree<'a>) -> Result<(Action, Tree<'a>), Fault> {
        let Symbol::Assign(op) = self.next.symbol else { return Ok((Action::Evaluate, left)) };
        let slot = self.target(left)?;
        let token = self.advance()?.span;
        let mut value = self.expression()?;
        if let Some(op) = op {
            let old = self.arena.alloc(Expr { kind: Kind::Variable(slot), ..*left });
            value = self.node(Kind::Infix(Infix::Arith(op), old, value), left.span, token);
        }
        Ok((Action::Assign(slot, left.token), value))
    }

    fn target(&mut self, target: Tree<'a>) -> Result<SlotId, Fault> {
        let slot = match target.kind {
            Kind::Variable(slot) => slot,
            Kind::Field(name) => self.field_slot(name),
            Kind::Chain(_, [.., Step { access: Access::Property(_) | Access::Index(_), .. }]) => {
                return Err(unsupported("changing an array or a map", target.span));
            }
            _ => {
                let fault = syntax_error("only a variable can be assigned", self.next.span);
                return Err(fault.with_help("equality is written `==`".to_owned()));
            }
        };
        let variable = self.state.slots[slot];
        if variable.is_constant {
            let message = format!("`{}` is a constant, so it cannot be assigned", variable.name);
            return Err(
                syntax_error(message, target.span).with_help("declare it with `let`".to_owned())
            );
        }
        if variable.closures < self.state.closures {
            let fault =
                unsupported("assigning to a variable from outside the closure", target.span);
            return Err(fault.with_help("use `reduce` to accumulate".to_owned()));
        }
        Ok(slot)
    }

    /// `return` or `throw`, and its value if it has one.
    pub(super) fn leave(&mut self) -> Parsed<'a> {
        let returns = self.peek() == "return";
        let keyword = self.advance()?.span;
        let value =
            (!self.next.symbol.closes()).then(|| self.nested(Self::expression)).transpose()?;
        let kind = if returns { Kind::Return(value) } else { Kind::Throw(value) };
        Ok(self.node(kind, keyword, keyword))
    }

    pub(super) fn block(&mut self) -> Parsed<'a> {
        let start = self.expect(Symbol::OpenBrace, "`{`")?;
        let statements = self.nested(|parser| parser.statements(Symbol::CloseBrace))?;
        self.expect(Symbol::CloseBrace, "`}`")?;
        Ok(self.node(Kind::Block(statements), start, start))
    }

    /// An `if`, with all of its `else if`s side by side.
    pub(super) fn conditional(&mut self) -> Parsed<'a> {
        let (start, mut arms) = (self.next.span, BumpVec::new_in(self.arena));
        let otherwise = loop {
            let keyword = self.advance()?.span;
            if self.next.symbol == Symbol::OpenBrace {
                return Err(self.expected("a condition"));
            }
            let assignments = self.state.assignments.len();
            let condition = self.nested(Self::expression)?;
            let assigns_in_condition = self.state.assignments.len() > assignments;
            arms.push(Arm { keyword, condition, assigns_in_condition, body: self.block()? });
            if self.peek() != "else" {
                break None;
            }
            self.advance()?;
            if self.peek() != "if" {
                break Some(self.block()?);
            }
        };
        Ok(self.node(Kind::If(arms.into_bump_slice(), otherwise), start, start))
    }

    pub(super) fn closure(&mut self) -> Parsed<'a> {
        let start = self.next.span;
        self.state.closures += 1;
        let parameters = match self.next.symbol {
            Symbol::PIPE => {
                self.list((Symbol::PIPE, "`,` or `|`"), |parser| parser.parameter(start))?
            }
            _ => self.advance().map(|_| &[])?,
        };
        let head = start.to(self.last);
        let body = self.nested(|parser| parser.statement(Self::expression))?;
        self.state
            .scope
            .pop(parameters.len() + usize::from(matches!(body.action, Action::Declare(_))));
        self.state.closures -= 1;
        let block = self.node(Kind::Block(self.arena.alloc([body])), body.span, body.span);
        Ok(self.node(Kind::Closure(parameters, block), start, head))
    }

    /// A parameter of the closure that starts at `closure`.
    fn parameter(&mut self, closure: Span) -> Result<SlotId, Fault> {
        let name = self.name("the name of a parameter")?;
        if self
            .state
            .scope
            .get(name)
            .is_some_and(|slot| self.state.slots[slot].declared > Some(closure))
        {
            return Err(syntax_error("the closure has this parameter already", self.last));
        }
        Ok(self.declare(self.last, false))
    }
}
