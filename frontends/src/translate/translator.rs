//! The walk over a program: each node becomes a [`Piece`] of the target's code.

use std::fmt::Display;
use std::rc::Rc;

use exprism_ir::{Ir, Node, NodeId, VarId};
use exprism_runtime::ops::{Truthiness, Unary};
use exprism_runtime::{
    Diagnostic, ErrorKind, Fault, Limit, Limits, Name, Span, Types, Value, deeper,
};
use foldhash::{HashMap, HashSet};

use super::code::{Code, Form};
use super::domain::Domain;
use super::expect::Expectations;
use super::kinds::Kinds;
use super::probe::Sides;
use super::recipe::Setting;
use super::report::{Difference, Note, Topic, behaviour};
use super::tidy::opposite;
use super::unit::{Core, Need};

pub(super) type Translated = Result<Piece, Fault>;

/// The translation of one node.
#[derive(Clone)]
pub(super) struct Piece {
    pub code: Code,
    pub domain: Domain,
    /// The path of the field that it gives.
    pub subject: Option<Rc<str>>,
    pub span: Span,
    /// Whether, as a condition, it may be another type than a boolean.
    pub loose: bool,
    /// A longer translation that has no [gaps](Kinds::GAPS).
    pub guarded: Option<Rc<Piece>>,
}

impl Piece {
    pub fn new(code: Code, domain: Domain, span: Span) -> Self {
        Self { code, domain, subject: None, span, loose: false, guarded: None }
    }

    /// The work of using it that grows with its size: a path is copied, and constants are printed.
    fn bulk(&self) -> usize {
        const BYTES_PER_UNIT: usize = 64;
        let bytes: usize = self.domain.values.iter().map(|value| value.heap_bytes()).sum();
        2 * super::as_read(&self.code).1.len() + bytes / BYTES_PER_UNIT
    }
}

/// A variable in scope.
pub(super) struct Slot {
    pub piece: Piece,
    /// The [`Translator::region`] in which it was bound.
    pub region: usize,
    pub is_read: bool,
    pub is_always_read: bool,
}

pub(super) struct Translator<'a> {
    pub ir: &'a Ir,
    pub sides: Sides<'a>,
    pub exact: bool,
    pub expected: Expectations<'a>,
    pub slots: HashMap<VarId, Slot>,
    /// What each accumulator was found to hold, so that an outer loop's next try starts from it.
    pub accumulators: HashMap<VarId, Domain>,
    /// How many enclosing operands may be skipped.
    pub region: usize,
    pub notes: Vec<Note>,
    /// The record's own fields that are read.
    pub fields: HashSet<Name>,
    /// The builtin that was last refused for taking strings as well as arrays.
    pub wants_arrays: Option<&'static str>,
    /// The work so far, as the limit on nodes counts it.
    work: usize,
}

impl<'a> Translator<'a> {
    /// The builtins `on_arrays` are expected to be given arrays, though they take strings too.
    pub fn new(ir: &'a Ir, sides: Sides<'a>, exact: bool, on_arrays: &'a [&'static str]) -> Self {
        let (slots, accumulators, notes, fields, region, wants_arrays, work) = Default::default();
        let expected = Expectations::of(ir, exact, on_arrays);
        Self {
            ir,
            sides,
            exact,
            expected,
            slots,
            accumulators,
            region,
            notes,
            fields,
            wants_arrays,
            work,
        }
    }

    /// The translation of `id`. As a value it may have [gaps](Kinds::GAPS), for its user to close.
    pub fn piece(&mut self, id: NodeId, need: Need) -> Translated {
        /// Judging an operation takes far longer than lowering it.
        const WORK_PER_VISIT: usize = 8;
        let (limits, span) = (&self.sides.target.options.limits, self.ir.span(id));
        self.spend(WORK_PER_VISIT).map_err(|fault| fault.at(span))?;
        let piece = deeper(|| self.node(id, need))?;
        self.spend(piece.bulk())
            .and_then(|()| Diagnostic::check_limit(limits, Limit::Nodes, piece.code.size))
            .map_err(|fault| fault.at(span))?;
        Ok(piece)
    }

    /// A limit that is lower than the default bounds the programs, not the work between them.
    fn spend(&mut self, work: usize) -> Result<(), Fault> {
        self.work += work;
        if self.work as u64 <= Limits::default().get(Limit::Nodes) {
            return Ok(());
        }
        let help = "translating counts each operation several times";
        Diagnostic::check_limit(&self.sides.target.options.limits, Limit::Nodes, self.work)
            .map_err(|fault| fault.with_help(help.to_owned()))
    }

    /// The translation of `id`, with no gaps.
    pub fn settled(&mut self, id: NodeId, need: Need) -> Translated {
        let piece = self.piece(id, need)?;
        self.settle(piece)
    }

    fn node(&mut self, id: NodeId, need: Need) -> Translated {
        let (ir, span) = (self.ir, self.ir.span(id));
        if let Some(piece) = self.path(id, self.exact)? {
            return self.as_needed(piece, need);
        }
        let piece = match ir[id] {
            Node::Let { var, value, body } => return self.binding(var, value, body, need),
            Node::If { condition, then, otherwise } => {
                return self.conditional(id, condition, [then, otherwise], need);
            }
            Node::Logic { op, truth, .. } => return self.logic(id, op, truth, need),
            Node::Unary { op, operand } => return self.unary(id, op, operand, need),
            Node::Binary { op, left, right } => return self.binary(id, op, [left, right], need),
            Node::Call { builtin, ref args } => return self.call(id, builtin, args, need),
            Node::Loop(ref pass) => return self.pass(id, pass, need),
            Node::Const(ref constant) => return self.constant(constant.get(), span, need),
            Node::Fail(ref fault) => {
                return match &fault.thrown {
                    Some(thrown) => self.thrown(Some(thrown.get()), span),
                    None => self.failure(&fault.message, span),
                };
            }
            Node::Throw(value) => return self.throw(value, span),
            Node::Try { body, .. } if !ir.facts(body).can_fail => return self.piece(body, need),
            Node::Coalesce { value, on, fallback } => self.coalesce(value, on, fallback, span)?,
            Node::Input => self.whole_record(id)?,
            Node::Var(var) => self.variable(var, span)?,
            Node::Array(ref elements) => self.array(elements, span, need)?,
            Node::Object(ref members) => self.object(members, span)?,
            Node::Try { .. } => return Err(self.lacks("a way to catch an error", span)),
            Node::Inputs => return Err(self.lacks("several inputs", span)),
            Node::Host { .. } => return Err(self.lacks("the functions of the host", span)),
            Node::Escape { .. } | Node::Return { .. } => {
                return Err(
                    self.refusal("a `return` from within an expression cannot be translated", span)
                );
            }
            Node::Assign { .. }
            | Node::Keep { .. }
            | Node::Param { .. }
            | Node::InSet { .. }
            | Node::Field { .. } => {
                return Err(self.refusal("this assignment cannot be translated", span));
            }
        };
        self.as_needed(piece, need)
    }

    /// `piece`, which has the source's value, as `need` wants it.
    pub fn as_needed(&mut self, piece: Piece, need: Need) -> Translated {
        let kinds = piece.domain.kinds();
        match need {
            Need::Value => Ok(piece),
            Need::Truth(_) if Kinds::BOOL.contains(kinds) => Ok(piece),
            Need::Output if !kinds.contains(Kinds::WRAPPER) => self.settle(piece),
            _ => {
                let span = piece.span;
                self.apply(Core::Same, vec![piece.into()], need, span)
            }
        }
    }

    /// `piece` with no gaps: guarded, or with a warning for each.
    pub fn settle(&mut self, mut piece: Piece) -> Translated {
        if let Some(guarded) = piece.guarded.take() {
            return Ok(Piece::clone(&guarded));
        }
        let (gaps, error) = (piece.domain.all & Kinds::GAPS, piece.domain.gap_error);
        for gap in gaps {
            let mut outcomes =
                [Ok(Value::NULL), Err(error.unwrap_or(ErrorKind::InvalidValue))].map(behaviour);
            outcomes.rotate_left(usize::from(gap == Kinds::MISSING_FAILS_SOURCE));
            let difference =
                Difference::new(Topic::Absence, "is missing", [&outcomes[0], &outcomes[1]]);
            self.note(difference, &piece)?;
        }
        piece.domain = piece.domain.only(!Kinds::GAPS);
        piece.domain.source_fails |= gaps.contains(Kinds::MISSING_FAILS_SOURCE);
        piece.domain.target_fails |= gaps.contains(Kinds::MISSING_FAILS_TARGET);
        Ok(piece)
    }

    /// Warns of a difference in `piece`; or, if the translation must be exact, refuses it.
    pub fn note(&mut self, difference: Difference, piece: &Piece) -> Result<(), Fault> {
        let note = Note { difference, subject: piece.subject.clone(), span: piece.span };
        if self.exact {
            let message = format!("no guard makes this exact: {}", note.sentence(self.sides));
            let help = match note.difference.topic {
                Topic::Absence | Topic::Type => {
                    "declare the input's type with `--type`, or translate without `--exact`"
                }
                _ => "translate without `--exact` to get this as a warning",
            };
            return Err(self.refusal(message, note.span).with_help(help.to_owned()));
        }
        self.notes.push(note);
        Ok(())
    }

    pub fn refusal(&self, message: impl Into<String>, span: Span) -> Fault {
        Diagnostic::new(ErrorKind::Unsupported, message).at(span)
    }

    pub fn lacks(&self, what: impl Display, span: Span) -> Fault {
        self.refusal(format!("{} lacks {what}", self.sides.target.dialect), span)
    }

    pub fn setting(&self, span: Span) -> Setting<'static> {
        Setting::new(self.sides.target.emitter, span)
    }

    /// One of the words that every target has or can define.
    pub fn word(&self, name: &str, operands: Vec<Code>, span: Span) -> Result<Code, Fault> {
        self.setting(span)
            .word(name, operands)
            .ok_or_else(|| self.lacks(format_args!("`{name}`"), span))
    }

    /// What `translate` gives for an operand that may be skipped or repeated.
    pub fn lazily<T>(&mut self, translate: impl FnOnce(&mut Self) -> T) -> T {
        self.region += 1;
        let result = translate(self);
        self.region -= 1;
        result
    }

    pub fn record(&self, id: NodeId) -> Piece {
        let (span, domain) =
            (self.ir.span(id), Domain::given(Kinds::JSON, self.expected.of_node(id)));
        Piece {
            subject: Some("".into()),
            ..Piece::new(Code::new(Form::Record, span), domain, span)
        }
    }

    fn variable(&mut self, var: VarId, span: Span) -> Translated {
        let (region, refusal) = (self.region, "this variable cannot be translated");
        let Some(slot) = self.slots.get_mut(&var) else { return Err(self.refusal(refusal, span)) };
        slot.is_read = true;
        slot.is_always_read |= slot.region == region;
        let mut piece = slot.piece.clone();
        if let Form::Variable(binder) = &piece.code.form {
            piece.code = Code::variable(binder, span);
        }
        Ok(piece)
    }

    fn unary(&mut self, id: NodeId, op: Unary, operand: NodeId, need: Need) -> Translated {
        let span = self.ir.span(id);
        let piece = match (op, need) {
            (Unary::Truthy(truth), Need::Truth(_)) => {
                return self.piece(operand, Need::Truth(truth));
            }
            (Unary::Truthy(truth), _)
                if truth != Truthiness::BoolOnly
                    && matches!(self.ir[operand], Node::Logic { .. } | Node::If { .. }) =>
            {
                let test = self.piece(operand, Need::Truth(truth))?;
                self.as_boolean(test)?
            }
            (Unary::Not, _) => {
                let test = self.piece(operand, Need::TEST)?;
                self.negated(test, span)?
            }
            (Unary::Declared(declared), _) => {
                let mut piece = self.piece(operand, Need::Value)?;
                let kinds = Kinds::of_types(Types::of_input(declared)) & Kinds::JSON;
                piece.domain = Domain::new(kinds, Kinds::USUAL).failing_with(&piece.domain);
                Piece { guarded: None, ..piece }
            }
            _ => {
                let operand = self.operand(operand)?;
                return self.operation(id, Core::Unary(op), vec![operand], need);
            }
        };
        self.as_needed(piece, need)
    }

    /// The condition `test`, as a value.
    pub fn as_boolean(&self, test: Piece) -> Translated {
        let code =
            if test.loose { self.word("bool", vec![test.code], test.span)? } else { test.code };
        Ok(Piece::new(code, Domain::boolean().failing_with(&test.domain), test.span))
    }

    fn negated(&self, test: Piece, span: Span) -> Translated {
        let code = match opposite(self.sides.target.emitter, &test.code, span) {
            Some(opposite) => opposite,
            None => self.word(if test.loose { "falsy" } else { "not" }, vec![test.code], span)?,
        };
        let known = test
            .domain
            .constant()
            .and_then(Value::as_bool)
            .map(|truth| Domain::of(Value::bool(!truth)));
        Ok(Piece::new(code, known.unwrap_or_else(Domain::boolean).failing_with(&test.domain), span))
    }

    pub fn failure(&self, message: &str, span: Span) -> Translated {
        let message = Code::literal(Value::string(message), span);
        let code = self
            .setting(span)
            .word("fail", vec![message])
            .ok_or_else(|| self.lacks("a way to fail", span))?;
        Ok(Piece::new(
            code,
            Domain { source_fails: true, target_fails: true, ..Domain::default() },
            span,
        ))
    }

    /// Any error matches any error, so what is thrown is kept only if it is a constant.
    fn throw(&self, mut value: NodeId, span: Span) -> Translated {
        if let Node::Call { builtin, ref args } = self.ir[value]
            && builtin.name == "as_error"
        {
            value = args[0];
        }
        self.thrown(self.ir.constant(value), span)
    }

    /// JSON Logic throws a text as the `type` of an object.
    fn thrown(&self, value: Option<Value<'_>>, span: Span) -> Translated {
        let text = value.and_then(|value| value.member("type").unwrap_or(value).as_str());
        self.failure(text.unwrap_or("thrown"), span)
    }
}
