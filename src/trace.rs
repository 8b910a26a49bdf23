//! The values that the parts of a program take in one evaluation.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use exprism_ir::{Ir, Node, NodeId};
use exprism_runtime::ops::Unary;
use exprism_runtime::{Value, json};

use crate::scratch::with_context;
use crate::{Document, Error, Program};

/// The values kept of a part that runs many times.
const KEPT_VALUES: usize = 6;
/// The characters kept of a value.
const KEPT_CHARACTERS: usize = 60;

/// One evaluation, part by part. It is for people to read, and what it shows may change between
/// releases.
///
/// ```
/// use exprism::{Dialect, Document};
///
/// let rule = exprism::compile("age >= 18", Dialect::JmesPath)?;
/// let trace = rule.trace(&[Document::parse(r#"{"age": 17}"#)?]);
/// assert_eq!(trace.result().ok(), Some("false"));
/// let age = &trace.observations()[0];
/// assert_eq!((age.span(), age.values(), age.count()), (0..3, &["17".to_owned()][..], 1));
/// # Ok::<(), exprism::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Trace {
    observations: Vec<Observation>,
    result: Result<String, Error>,
}

impl Trace {
    /// The parts that gave a value, in the order of the text. Constants and the record itself
    /// are left out.
    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    /// The result as JSON, or the error that ended the evaluation.
    pub fn result(&self) -> Result<&str, &Error> {
        self.result.as_deref()
    }
}

/// What one part of a program gave in a [`Trace`]. See there for an example.
#[derive(Clone, Debug)]
pub struct Observation {
    span: Range<usize>,
    values: Vec<String>,
    count: usize,
}

impl Observation {
    /// The bytes of the program's text with the part's operator or name.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// Its first few values as JSON. A long one is cut short and ends in `…`.
    pub fn values(&self) -> &[String] {
        &self.values
    }

    /// How many times it ran.
    pub fn count(&self) -> usize {
        self.count
    }
}

impl Program {
    /// Interprets the program, as it is written, on the documents of
    /// [`Evaluator::eval_inputs`](crate::Evaluator::eval_inputs), and notes what each part gives.
    pub fn trace(&self, documents: &[Document]) -> Trace {
        let ir = &self.engine().lowered;
        let numbers = ir.conventions().numbers;
        let mut by_node = vec![None::<(NodeId, Observation)>; ir.node_count()];
        let result = with_context(&self.engine().limits, |cx| {
            cx.begin_record();
            let all = cx.array(documents.iter().map(Document::value))?;
            let args = [documents.first().map_or(Value::NULL, Document::value), all];
            cx.begin_evaluation();
            let unseen = Observation { span: 0..0, values: Vec::new(), count: 0 };
            let result = exprism_ir::trace(ir, cx, &args, &mut |id, value| {
                let (_, seen) = by_node[id.index()].get_or_insert_with(|| (id, unseen.clone()));
                seen.count += 1;
                if seen.count <= KEPT_VALUES {
                    seen.values.push(json::abbreviated(value, numbers, KEPT_CHARACTERS));
                }
            })?;
            Ok(json::to_string(ir.conventions().present(cx, result)?, numbers))
        });
        let observations = by_span(ir, by_node.into_iter().flatten());
        Trace { observations, result: result.map_err(|fault| self.error(fault)) }
    }
}

/// One operator lowers to several nodes. The outermost has its value, unless that only converts the
/// value for the operator above.
fn by_span(ir: &Ir, nodes: impl Iterator<Item = (NodeId, Observation)>) -> Vec<Observation> {
    // An element that is only looked into stands nowhere in the text.
    let base = |(_, node): (NodeId, &Node)| {
        if let Node::Field { base, .. } = node { Some(*base) } else { None }
    };
    let bases: BTreeSet<_> = ir.nodes().filter_map(base).collect();
    let mut chosen = BTreeMap::new();
    for (id, observation) in nodes {
        let span = ir.span(id);
        let is_shown = match ir[id] {
            Node::Const(_) | Node::Input | Node::Inputs | Node::Let { .. } => false,
            Node::Var(var) => ir[var].name.is_some() || !bases.contains(&id),
            Node::Unary { op: Unary::ToNumber(_) | Unary::Truthy(_), operand } => {
                ir.span(operand) != span
            }
            _ => true,
        };
        if is_shown && span.start < span.end {
            chosen.insert(span, Observation { span: span.range(), ..observation });
        }
    }
    chosen.into_values().collect()
}
