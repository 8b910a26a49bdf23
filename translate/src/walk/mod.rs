//! The walk over a program, in which each node becomes a [`Fragment`] of the target's code.
//!
//! Each file here adds the methods of [`Translator`] for one group of nodes.

mod application;
mod assumptions;
mod calls;
mod control;
mod literals;
mod loops;
mod operations;
mod paths;
mod refusals;
mod tidy;

use std::rc::Rc;

use exprism_ir::{Ir, Node, NodeId, VarId};
use exprism_runtime::builtins::Builtin;
use exprism_runtime::ops::{Truthiness, Unary};
use exprism_runtime::{
    Diagnostic, ErrorKind, Fault, Limit, Limits, Name, OwnedValue, Span, Types, Value, deeper,
};
use foldhash::HashMap;

use self::assumptions::PresentPaths;
use self::tidy::opposite;
use crate::Job;
use crate::code::{Code, Expr};
use crate::difference::{Difference, Origin, Site};
use crate::domain::Domain;
use crate::field::FieldPath;
use crate::function::Function;
use crate::kinds::Kinds;
use crate::languages::Languages;
use crate::operation::{Operator, UsedAs};
use crate::ordinary::Uses;
use crate::recipes::CodeBuilder;
use crate::targets::Target;
use crate::word::Word;

/// A whole program in the target's code.
pub(crate) struct Draft {
    pub code: Code,
    /// Where it differs from the source.
    pub sites: Vec<Site>,
    /// The uses that it takes the record's fields to have.
    pub uses: Uses,
}

/// Translates `ir`.
///
/// A builtin such as `length` takes arrays and strings. If the target has no one form for both, the
/// builtin is taken to be given arrays. That narrows all other uses of those fields too, so the
/// translation starts again.
pub(crate) fn translate(job: Job<'_>, ir: &Ir) -> Result<Draft, Fault> {
    let mut array_only = Vec::new();
    loop {
        let mut translator =
            Translator::new(job, ir, Uses::of(ir, job.schema, job.exact, &array_only));
        match (translator.resolved(ir.root(), UsedAs::Result), translator.needs_arrays) {
            (Ok(program), _) => {
                let Translator { sites, uses, .. } = translator;
                return Ok(Draft { code: program.code, sites, uses });
            }
            (Err(fault), Some(builtin))
                if fault.kind == ErrorKind::Unsupported && !array_only.contains(&builtin) =>
            {
                array_only.push(builtin)
            }
            (Err(fault), _) => return Err(fault),
        }
    }
}

type Translated = Result<Fragment, Fault>;

/// The translation of one node.
#[derive(Clone)]
struct Fragment {
    code: Code,
    domain: Domain,
    origin: Origin,
    /// Whether, as a condition, its value may be something other than a boolean.
    may_be_non_boolean: bool,
    /// If its domain has [`Kinds::ONE_SIDE_FAILS`], a longer translation that does not.
    guarded: Option<Rc<Fragment>>,
    /// If it builds an object that the target cannot, the members, which a path may pick from.
    members: Option<Rc<[(Name, Fragment)]>>,
}

impl Fragment {
    fn new(code: Code, domain: Domain, span: Span) -> Self {
        let origin = Origin { span, node: None, field: None };
        Self { code, domain, origin, may_be_non_boolean: false, guarded: None, members: None }
    }

    /// The work of using it that grows with its size: a path is copied, and constants are printed.
    fn cost_of_use(&self) -> usize {
        const BYTES_PER_UNIT: usize = 64;
        let bytes: usize = self.domain.constants.iter().map(OwnedValue::heap_bytes).sum();
        2 * self.code.as_read().1.len() + bytes / BYTES_PER_UNIT
    }
}

/// A variable in scope.
struct Binding {
    fragment: Fragment,
    /// The [`Translator::lazy_depth`] at which it was bound.
    lazy_depth: usize,
    is_read: bool,
    is_always_read: bool,
}

struct Translator<'a> {
    ir: &'a Ir,
    /// The source's text, from which refusals quote.
    text: &'a str,
    languages: Languages,
    limits: Limits,
    exact: bool,
    uses: Uses,
    variables: HashMap<VarId, Binding>,
    /// What each accumulator was found to hold, so that an outer loop's next try starts from it.
    accumulators: HashMap<VarId, Domain>,
    /// How many of the operands around the current node may be skipped or repeated.
    lazy_depth: usize,
    present_paths: PresentPaths,
    sites: Vec<Site>,
    /// The builtin that was last refused for taking strings as well as arrays.
    needs_arrays: Option<&'static Builtin>,
    /// The work so far, as the limit on nodes counts it.
    work: usize,
}

impl<'a> Translator<'a> {
    fn new(job: Job<'a>, ir: &'a Ir, uses: Uses) -> Self {
        Self {
            ir,
            text: job.text,
            languages: job.languages,
            limits: job.limits,
            exact: job.exact,
            uses,
            variables: HashMap::default(),
            accumulators: HashMap::default(),
            lazy_depth: 0,
            present_paths: PresentPaths::default(),
            sites: Vec::new(),
            needs_arrays: None,
            work: 0,
        }
    }

    fn target(&self) -> &'static dyn Target {
        self.languages.target
    }

    /// The translation of `id`. As a value it may be a field that is missing and fails on one side
    /// only; the caller must check its operation with that, or [resolve](Self::resolve_missing) it.
    fn fragment(&mut self, id: NodeId, used_as: UsedAs) -> Translated {
        /// Checking an operation takes far longer than lowering it.
        const WORK_PER_VISIT: usize = 8;
        let span = self.ir.span(id);
        self.spend(WORK_PER_VISIT).map_err(|fault| fault.at(span))?;
        let mut fragment = deeper(|| self.node(id, used_as))?;
        self.spend(fragment.cost_of_use())
            .and_then(|()| Diagnostic::check_limit(&self.limits, Limit::Nodes, fragment.code.size))
            .map_err(|fault| fault.at(span))?;
        fragment.origin.node.get_or_insert(id);
        Ok(fragment)
    }

    /// The translation of `id`, with what it does about a missing field resolved.
    fn resolved(&mut self, id: NodeId, used_as: UsedAs) -> Translated {
        let fragment = self.fragment(id, used_as)?;
        self.resolve_missing(fragment)
    }

    /// A limit that is lower than the default bounds the programs, not the work between them.
    fn spend(&mut self, work: usize) -> Result<(), Fault> {
        self.work += work;
        if self.work as u64 <= Limits::default().get(Limit::Nodes) {
            return Ok(());
        }
        let help = "translating counts each operation several times";
        Diagnostic::check_limit(&self.limits, Limit::Nodes, self.work)
            .map_err(|fault| fault.with_help(help.to_owned()))
    }

    fn node(&mut self, id: NodeId, used_as: UsedAs) -> Translated {
        let (ir, span) = (self.ir, self.ir.span(id));
        if let Some(fragment) = self.path(id)? {
            return self.as_used(fragment, used_as);
        }
        let fragment = match ir[id] {
            Node::Let { var, value, body } => return self.binding(var, value, body, used_as),
            Node::If { condition, then, otherwise } => {
                return self.conditional(id, condition, [then, otherwise], used_as);
            }
            Node::Logic { op, truth, .. } => return self.logic(id, op, truth, used_as),
            Node::Unary { op, operand } => return self.unary(id, op, operand, used_as),
            Node::Binary { op, left, right } => return self.binary(id, op, [left, right], used_as),
            Node::Call { builtin, ref args } => return self.call(id, builtin, args, used_as),
            Node::Loop(ref pass) => return self.for_loop(id, pass, used_as),
            Node::Const(ref constant) => return self.constant(constant.get(), span, used_as),
            Node::Fail(ref fault) => {
                return match &fault.thrown {
                    Some(thrown) => self.thrown(Some(thrown.get()), span),
                    None => self.failure(&fault.message, span),
                };
            }
            Node::Throw(value) => return self.throw(value, span),
            Node::Try { body, .. } if !ir.facts(body).can_fail => {
                return self.fragment(body, used_as);
            }
            Node::Coalesce { value, on, fallback } => self.coalesce(value, on, fallback, span)?,
            Node::Input => self.whole_record(id)?,
            Node::Var(var) => self.variable(var, span),
            Node::Array(ref elements) => self.array(elements, span, used_as)?,
            Node::Object(ref members) => self.object(members, span)?,
            Node::Try { .. } => return Err(self.lacks("a way to catch an error", span)),
            Node::Inputs => return Err(self.lacks("a way to read several inputs", span)),
            Node::Host { ref function, .. } => {
                return Err(
                    self.lacks(format_args!("the host's function `{}`", function.name()), span)
                );
            }
            Node::Escape { .. } | Node::Return { .. } => {
                return Err(self.not_an_expression("a `return` from within an expression", span));
            }
            Node::Assign { .. } => return Err(self.not_an_expression("an assignment", span)),
            Node::Field { .. } | Node::Keep { .. } | Node::Param { .. } | Node::InSet { .. } => {
                unreachable!("a field is a path, and the others come only from later passes")
            }
        };
        self.as_used(fragment, used_as)
    }

    /// `fragment`, which has the source's value, as a condition or a result if it is used as one.
    fn as_used(&mut self, fragment: Fragment, used_as: UsedAs) -> Translated {
        let (kinds, span) = (fragment.domain.kinds(), fragment.origin.span);
        match used_as {
            UsedAs::Value => Ok(fragment),
            UsedAs::Condition(_) if Kinds::BOOL.contains(kinds) => Ok(fragment),
            UsedAs::Result if !kinds.contains(Kinds::WRAPPER) => self.resolve_missing(fragment),
            _ => self.apply(Operator::Identity, vec![fragment.into()], used_as, span),
        }
    }

    /// `fragment` without [`Kinds::ONE_SIDE_FAILS`]: its guarded form, or else with a warning.
    fn resolve_missing(&mut self, mut fragment: Fragment) -> Translated {
        if let Some(guarded) = fragment.guarded.take() {
            return Ok(Fragment::clone(&guarded));
        }
        let failing = fragment.domain.all & Kinds::ONE_SIDE_FAILS;
        for kind in failing {
            let error = fragment.domain.missing_error.unwrap_or(ErrorKind::InvalidValue);
            let mut outcomes = [Ok(OwnedValue::new(Value::NULL)), Err(error)];
            outcomes.rotate_left(usize::from(kind == Kinds::MISSING_FAILS_SOURCE));
            let difference = Difference { outcomes: Some(outcomes), ..Difference::on_kind(kind) };
            self.report(difference, &fragment)?;
        }
        fragment.domain = fragment.domain.only(!Kinds::ONE_SIDE_FAILS);
        fragment.domain.source_fails |= failing.contains(Kinds::MISSING_FAILS_SOURCE);
        fragment.domain.target_fails |= failing.contains(Kinds::MISSING_FAILS_TARGET);
        Ok(fragment)
    }

    /// Reports a difference that the value of `fragment` causes.
    fn report(&mut self, difference: Difference, fragment: &Fragment) -> Result<(), Fault> {
        self.report_site(Site {
            difference,
            subject: fragment.origin.clone(),
            other_fields: Vec::new(),
        })
    }

    /// Keeps `site` for a warning; or, if the translation must be exact, refuses it.
    fn report_site(&mut self, site: Site) -> Result<(), Fault> {
        if self.exact {
            return Err(self.inexact(&site));
        }
        self.sites.push(site);
        Ok(())
    }

    fn builder(&self, span: Span) -> CodeBuilder<'static> {
        CodeBuilder::new(self.target(), span)
    }

    /// One of the words that every target has or can define.
    fn word(&self, word: Word, operands: Vec<Code>, span: Span) -> Result<Code, Fault> {
        let code = self.builder(span).word(word, operands);
        code.ok_or_else(|| self.lacks(format_args!("`{}`", word.name()), span))
    }

    /// Calls `translate` for an operand that may be skipped or repeated.
    fn lazily<T>(&mut self, translate: impl FnOnce(&mut Self) -> T) -> T {
        self.lazy_depth += 1;
        let result = translate(self);
        self.lazy_depth -= 1;
        result
    }

    fn record(&self, id: NodeId) -> Fragment {
        let (span, ordinary) = (self.ir.span(id), self.uses.of_node(id));
        let domain = match self.uses.schema(id) {
            Some(schema) => Domain::described(schema, ordinary),
            None if self.uses.has_declared_field => {
                Domain::from_record(Kinds::OBJECTS | Kinds::LISTS | ordinary, ordinary)
            }
            None => Domain::from_record(Kinds::JSON, ordinary),
        };
        let mut record = Fragment::new(Code::new(Expr::Record, span), domain, span);
        record.origin.field = Some(FieldPath::default());
        record
    }

    fn variable(&mut self, var: VarId, span: Span) -> Fragment {
        let binding = self.variables.get_mut(&var).expect("the verifier finds an unbound variable");
        binding.is_read = true;
        binding.is_always_read |= binding.lazy_depth == self.lazy_depth;
        let mut fragment = binding.fragment.clone();
        if let Expr::Variable(variable) = &fragment.code.expr {
            fragment.code = Code::variable(variable, span);
        }
        fragment
    }

    fn unary(&mut self, id: NodeId, op: Unary, operand: NodeId, used_as: UsedAs) -> Translated {
        let span = self.ir.span(id);
        let fragment = match (op, used_as) {
            (Unary::Truthy(truth), UsedAs::Condition(_)) => {
                return self.fragment(operand, UsedAs::Condition(truth));
            }
            (Unary::Truthy(truth), _)
                if truth != Truthiness::BoolOnly
                    && matches!(self.ir[operand], Node::Logic { .. } | Node::If { .. }) =>
            {
                let test = self.fragment(operand, UsedAs::Condition(truth))?;
                self.as_boolean(test)?
            }
            (Unary::Not, _) => {
                let test = self.fragment(operand, UsedAs::TEST)?;
                self.negated(test, span)?
            }
            (Unary::Declared(declared), _) => {
                let fragment = self.fragment(operand, UsedAs::Value)?;
                let kinds = Kinds::of_types(Types::of_input(declared)) & Kinds::JSON;
                let domain = Domain::new(kinds, Kinds::ORDINARY).failing_with(&fragment.domain);
                Fragment { domain, guarded: None, ..fragment }
            }
            _ => {
                let operand = self.operand(operand)?;
                return self.operation(id, Operator::Unary(op), vec![operand], used_as);
            }
        };
        self.as_used(fragment, used_as)
    }

    /// The condition `test`, as a value.
    fn as_boolean(&self, test: Fragment) -> Translated {
        let span = test.origin.span;
        let code = match test.may_be_non_boolean {
            true => self.word(Word::ToBool, vec![test.code], span)?,
            false => test.code,
        };
        Ok(Fragment::new(code, Domain::boolean().failing_with(&test.domain), span))
    }

    fn negated(&self, test: Fragment, span: Span) -> Translated {
        let not = if test.may_be_non_boolean { Word::Falsy } else { Word::Not };
        let code = match opposite(self.target(), &test.code, span) {
            Some(opposite) => opposite,
            None => self.word(not, vec![test.code], span)?,
        };
        let known = test.domain.constant().and_then(Value::as_bool);
        let domain = known.map_or_else(Domain::boolean, |truth| Domain::of(Value::bool(!truth)));
        Ok(Fragment::new(code, domain.failing_with(&test.domain), span))
    }

    fn failure(&self, message: &str, span: Span) -> Translated {
        let message = Code::literal(Value::string(message), span);
        let code = self.builder(span).word(Word::Fail, vec![message]);
        let code = code.ok_or_else(|| self.lacks("a way to fail", span))?;
        let domain = Domain { source_fails: true, target_fails: true, ..Domain::default() };
        Ok(Fragment::new(code, domain, span))
    }

    /// Any error matches any error, so what is thrown is kept only if it is a constant.
    fn throw(&self, mut value: NodeId, span: Span) -> Translated {
        if let Node::Call { builtin, ref args } = self.ir[value]
            && Function::of(builtin) == Some(Function::AsError)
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
