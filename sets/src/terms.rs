//! The expressions of many rules as one graph, in which equal expressions are the same node.
//!
//! Outside of loops a variable is replaced by the term of its value, so a term depends on nothing
//! but the record. Two kinds of node keep what that would lose:
//!
//! - `Let` runs a value that can fail before the body, which may not use it.
//! - `Keep` marks a value that a loop's body takes from outside, and so does not compute again.
//!
//! Inside a loop variables stay, and are numbered in order, so that equal loops have equal ones.

use std::ops::Deref;

use exprism_ir::{
    Builder, Conventions, Ir, LogicOp, Loop, LoopKind, Node, NodeId, NonArray, VarId, Variable,
};
use exprism_runtime::builtins::Builtin;
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::{Binary, Comparison, Lookup, Truthiness, Unary};
use exprism_runtime::{Diagnostic, ErrorKind, Name, OwnedValue, Span, Types, Value, deeper};
use foldhash::HashMap;
use smallvec::SmallVec;

/// A node of [`Terms`].
pub type Term = NodeId;

/// No result of a term is shown as it is, so any conventions will do.
pub(crate) const CONVENTIONS: Conventions =
    Conventions { numbers: Numbers::Typed, truth: Truthiness::OnlyTrue, sorts_keys: false };

/// The graph. It dereferences to its nodes and their facts.
pub struct Terms {
    graph: Builder,
    known: HashMap<(Operation, SmallVec<[Term; 3]>), Term>,
    /// By their number in the outermost loop, their types, and whether they hold JSON.
    variables: HashMap<(usize, Types, bool), VarId>,
    /// The variable of each `Let` and `Keep` that binds nothing.
    unused: VarId,
    /// Stands for all that is not analysed. It has an effect, and so has every term that holds it.
    opaque: Term,
}

impl Deref for Terms {
    type Target = Ir;
    fn deref(&self) -> &Ir {
        &self.graph
    }
}

/// What a node does, apart from its operands.
#[derive(PartialEq, Eq, Hash)]
enum Operation {
    Scalar([u64; 2]),
    Text(Box<str>),
    /// Any other constant, as it is printed for debugging, which shows every bit that matters.
    Printed(String),
    Input,
    Var(VarId),
    Let(VarId),
    Keep(VarId),
    Field(Name, Lookup),
    Unary(Unary),
    Binary(Binary),
    Logic(LogicOp, Truthiness),
    Coalesce(Types),
    If,
    Array,
    Object(Box<[Name]>),
    Loop(LoopKind, NonArray, [VarId; 2], u32),
    Call(*const Builtin),
    InSet(String, Comparison),
    Fail,
}

impl Operation {
    fn of(node: &Node) -> Self {
        match *node {
            Node::Const(ref constant) => match (constant.get().detached(), constant.get().as_str())
            {
                (Some(scalar), _) => Self::Scalar(scalar.words()),
                (_, Some(text)) => Self::Text(text.into()),
                _ => Self::Printed(format!("{constant:?}")),
            },
            Node::Input => Self::Input,
            Node::Var(var) => Self::Var(var),
            Node::Let { var, .. } => Self::Let(var),
            Node::Keep { var, .. } => Self::Keep(var),
            Node::Field { ref name, lookup, .. } => Self::Field(name.clone(), lookup),
            Node::Unary { op, .. } => Self::Unary(op),
            Node::Binary { op, .. } => Self::Binary(op),
            Node::Logic { op, truth, .. } => Self::Logic(op, truth),
            Node::Coalesce { on, .. } => Self::Coalesce(on),
            Node::If { .. } => Self::If,
            Node::Array(_) => Self::Array,
            Node::Object(ref members) => {
                Self::Object(members.iter().map(|(name, _)| name.clone()).collect())
            }
            Node::Loop(ref pass) => {
                Self::Loop(pass.kind, pass.non_array, [pass.item, pass.index], pass.steps)
            }
            Node::Call { builtin, .. } => Self::Call(builtin),
            Node::InSet { ref set, .. } => {
                Self::InSet(format!("{:?}", set.elements()), set.equality())
            }
            Node::Fail(_) => Self::Fail,
            _ => unreachable!("no term is {node:?}"),
        }
    }
}

impl Default for Terms {
    fn default() -> Self {
        let mut graph = Builder::new(CONVENTIONS, 0);
        let (unused, label) = (graph.variable(Types::ANY), graph.label());
        let value = graph.literal(Value::NULL, Span::default());
        let opaque = graph.push(Node::Return { label, value }, Span::default());
        Self { graph, known: HashMap::default(), variables: HashMap::default(), unused, opaque }
    }
}

impl Terms {
    /// Adds a rule, which is optimized, and gives the term of its result.
    pub fn add(&mut self, rule: &Ir) -> Term {
        let mut import = Import {
            terms: self,
            rule,
            variables: vec![None; rule.variable_count()],
            constants: HashMap::default(),
            loop_variables: None,
        };
        import.term(rule.root())
    }

    /// Whether `term` is a function of the record alone, so that equal terms give equal results.
    pub fn is_pure(&self, term: Term) -> bool {
        !self.facts(term).has_effects
    }

    /// The term for `node`, whose operands are terms.
    pub(crate) fn intern(&mut self, node: Node) -> Term {
        let mut operands = SmallVec::new();
        node.for_each_operand(|operand, _| operands.push(operand));
        let key = (Operation::of(&node), operands);
        *self.known.entry(key).or_insert_with(|| self.graph.push(node, Span::default()))
    }

    /// The value that a loop's body takes from outside, if `term` is the mark of one.
    pub(crate) fn captured(&self, term: Term) -> Option<Term> {
        match self[term] {
            Node::Keep { var, value } if var == self.unused => Some(value),
            _ => None,
        }
    }

    /// The value and the body, if `term` only runs one before the other.
    pub(crate) fn sequence(&self, term: Term) -> Option<(Term, Term)> {
        match self[term] {
            Node::Let { var, value, body } if var == self.unused => Some((value, body)),
            _ => None,
        }
    }
}

/// What a variable of a rule has become.
#[derive(Clone, Copy)]
enum Binding {
    Value(Term),
    InLoop(VarId),
}

/// The translation of one rule to terms.
struct Import<'a> {
    terms: &'a mut Terms,
    rule: &'a Ir,
    variables: Vec<Option<Binding>>,
    /// By their address, since a large constant can be used in many places.
    constants: HashMap<[u64; 2], Term>,
    /// Inside a loop's body, how many variables the outermost loop has so far.
    loop_variables: Option<usize>,
}

impl Import<'_> {
    fn term(&mut self, id: NodeId) -> Term {
        deeper(|| self.shallow_term(id))
    }

    fn shallow_term(&mut self, id: NodeId) -> Term {
        let (rule, unused) = (self.rule, self.terms.unused);
        let in_loop = self.loop_variables.is_some();
        let node = match rule[id] {
            Node::Const(ref constant) if constant.heap_bytes() > 0 => {
                let intern = || self.terms.intern(rule[id].clone());
                return *self.constants.entry(constant.get().words()).or_insert_with(intern);
            }
            // A set is given one document, and so no array of them.
            Node::Inputs => Node::Const(OwnedValue::new(Value::UNDEFINED)),
            Node::Var(var) => match self.variables[var.index()] {
                Some(Binding::InLoop(var)) => Node::Var(var),
                Some(Binding::Value(value)) if in_loop && !self.terms[value].is_leaf() => {
                    Node::Keep { var: unused, value }
                }
                Some(Binding::Value(value)) => return value,
                None => return self.terms.opaque,
            },
            Node::Let { var, value, body } if in_loop => {
                let (value, var) = (self.term(value), self.declare_in_loop(var));
                Node::Let { var, value, body: self.term(body) }
            }
            Node::Keep { var, value } if in_loop => {
                Node::Keep { value: self.term(value), var: self.declare_in_loop(var) }
            }
            Node::Let { var, value, body } => {
                let (value, body) = (self.bind(var, value), self.term(body));
                if self.terms.facts(value).is_droppable() {
                    return body;
                }
                Node::Let { var: unused, value, body }
            }
            Node::Keep { var, value } => return self.bind(var, value),
            Node::Loop(ref pass) => Node::Loop(Box::new(self.import_loop(pass))),
            // Which error it is does not matter, since a rule that fails is run by itself.
            Node::Fail(_) | Node::Throw(_) if !rule.facts(id).has_effects => {
                Node::Fail(Diagnostic::new(ErrorKind::Thrown, ""))
            }
            Node::Call { builtin, .. } if !builtin.pure => return self.terms.opaque,
            Node::Const(_)
            | Node::Input
            | Node::Field { .. }
            | Node::Unary { .. }
            | Node::Binary { .. }
            | Node::Logic { .. }
            | Node::Coalesce { .. }
            | Node::If { .. }
            | Node::Array(_)
            | Node::Object(_)
            | Node::Call { .. }
            | Node::InSet { .. } => rule[id].map_operands(|operand| self.term(operand)),
            // Besides effects this is `Try`, which could catch the failure of a shared term.
            _ => return self.terms.opaque,
        };
        self.terms.intern(node)
    }

    fn bind(&mut self, var: VarId, value: NodeId) -> Term {
        let value = self.term(value);
        self.variables[var.index()] = Some(Binding::Value(value));
        value
    }

    fn declare_in_loop(&mut self, old: VarId) -> VarId {
        let (Variable { types, holds_json, .. }, Terms { graph, variables, .. }) =
            (&self.rule[old], &mut *self.terms);
        let count = self.loop_variables.get_or_insert(0);
        let var = *variables.entry((*count, *types, *holds_json)).or_insert_with(|| {
            graph.declare(Variable { name: None, mutable: false, ..self.rule[old] })
        });
        *count += 1;
        self.variables[old.index()] = Some(Binding::InLoop(var));
        var
    }

    fn import_loop(&mut self, pass: &Loop) -> Loop {
        let (source, was_in_loop) = (self.term(pass.source), self.loop_variables.is_some());
        let kind = match pass.kind {
            LoopKind::Reduce { initial, accumulator } => LoopKind::Reduce {
                initial: self.term(initial),
                accumulator: self.declare_in_loop(accumulator),
            },
            kind => kind,
        };
        let (item, index) = (self.declare_in_loop(pass.item), self.declare_in_loop(pass.index));
        let body = self.term(pass.body);
        if !was_in_loop {
            self.loop_variables = None;
        }
        Loop { kind, source, item, index, body, ..*pass }
    }
}
