//! Operations: each is translated by the smallest of its recipes that the judge accepts.

use std::rc::Rc;

use exprism_ir::NodeId;
use exprism_runtime::builtins::{Builtin, Reads};
use exprism_runtime::ops::{ArithOp, Arithmetic, Binary, MathOp, Unary};
use exprism_runtime::{ErrorKind, Fault, Span, Types};

use super::code::{Code, Scope};
use super::domain::Domain;
use super::judge::{Trial, Verdict, parsed};
use super::kinds::Kinds;
use super::probe::MOST_OPERANDS;
use super::recipe::Setting;
use super::recipes;
use super::report::{Difference, Topic};
use super::translator::{Piece, Translated, Translator};
use super::unit::{Adapter, Core, Need, Unit, conversion_of};

/// A translated operand, without the adapters that the source puts around it.
#[derive(Clone)]
pub(super) struct Operand {
    pub piece: Piece,
    pub adapters: Vec<Adapter>,
}

impl From<Piece> for Operand {
    fn from(piece: Piece) -> Self {
        Self { piece, adapters: Vec::new() }
    }
}

/// An operation that is being translated.
#[derive(Clone)]
pub(super) struct Task<'a> {
    pub core: Core,
    pub operands: Vec<Operand>,
    pub need: Need,
    pub span: Span,
    /// A loop's variables and body.
    pub pass: Option<(&'a Scope, &'a Code)>,
}

impl Task<'_> {
    fn unit(&self) -> Unit {
        let adapters = self.operands.iter().map(|operand| operand.adapters.clone()).collect();
        Unit { core: self.core.clone(), adapters, need: self.need }
    }

    fn domains(&self) -> Vec<&Domain> {
        self.operands.iter().map(|operand| &operand.piece.domain).collect()
    }

    /// What the program may have put within the result, if that is a container.
    fn made_within(&self) -> Kinds {
        let of_operand = |domain: &Domain| match self.core {
            Core::Splice => domain.made_within() | (domain.made() - Kinds::LISTS),
            _ => domain.made_within(),
        };
        let added = match self.core {
            Core::Call(builtin) => parts_made_by(builtin),
            _ => Kinds::empty(),
        };
        self.domains().into_iter().map(of_operand).collect::<Kinds>() | added
    }

    /// The same, with every kind that a record can ordinarily hold expected of its operands.
    fn widened(&self) -> Self {
        let mut task = self.clone();
        for Operand { piece, .. } in &mut task.operands {
            piece.domain.usual |= piece.domain.all & Kinds::USUAL;
        }
        task
    }
}

/// A recipe that gives the source's result on ordinary records.
struct Choice {
    recipe: String,
    code: Code,
    verdict: Rc<Option<Verdict>>,
}

impl Choice {
    fn verdict(&self) -> &Verdict {
        self.verdict.as_ref().as_ref().expect("a rejected recipe is no choice")
    }

    fn is_exact(&self) -> bool {
        self.verdict().differences.is_empty()
    }
}

impl Translator<'_> {
    pub fn operand(&mut self, mut id: NodeId) -> Result<Operand, Fault> {
        let mut adapters = Vec::new();
        while let Some((adapter, inner)) = Adapter::of(&self.ir[id]) {
            adapters.insert(0, adapter);
            id = inner;
        }
        Ok(Operand { piece: self.piece(id, Need::Value)?, adapters })
    }

    pub fn operands(&mut self, ids: &[NodeId]) -> Result<Vec<Operand>, Fault> {
        ids.iter().map(|id| self.operand(*id)).collect()
    }

    /// The node `id`, which is `core` on `operands`.
    pub fn operation(
        &mut self,
        id: NodeId,
        core: Core,
        operands: Vec<Operand>,
        need: Need,
    ) -> Translated {
        let types = self.ir.types(id);
        let takes_need = match need {
            Need::Truth(_) => types.within(Types::BOOL | Types::NULL),
            Need::Output => !types.overlaps(Types::OBJECT),
            Need::Value => true,
        };
        let is_call = matches!(core, Core::Call(_));
        let mut piece = self.apply(
            core,
            operands,
            if takes_need { need } else { Need::Value },
            self.ir.span(id),
        )?;
        // Witnesses cannot show all that a builtin can give, and its row does.
        if is_call
            && piece.domain.values.is_empty()
            && !(takes_need && matches!(need, Need::Truth(_)))
        {
            piece.domain.all |=
                Kinds::of_types(types - Types::NUMBER) & (Kinds::JSON | Kinds::UNDEFINED);
            if Types::JSON.within(types) {
                let part = piece.domain.part(self.expected.of_node(id));
                piece.domain.all |= Kinds::JSON;
                (piece.domain.usual, piece.domain.is_given) = (part.usual, part.is_given);
            }
        }
        if takes_need { Ok(piece) } else { self.as_needed(piece, need) }
    }

    pub fn apply(
        &mut self,
        core: Core,
        operands: Vec<Operand>,
        need: Need,
        span: Span,
    ) -> Translated {
        self.perform(Task { core, operands, need, span, pass: None })
    }

    /// `task` by one recipe, if one will do as it is.
    pub fn attempt(&mut self, task: &Task<'_>) -> Result<Option<Piece>, Fault> {
        let choice = self.choose(task).filter(|choice| !self.exact || choice.is_exact());
        choice.map(|choice| self.commit(task, &choice)).transpose()
    }

    pub fn perform(&mut self, mut task: Task<'_>) -> Translated {
        if task.operands.len() > MOST_OPERANDS {
            return Err(self.inexpressible(&task));
        }
        let mut choice = self.choose(&task);
        let is_done = |choice: &Option<Choice>, exact: bool| {
            choice.as_ref().is_some_and(|one| !exact || one.is_exact())
        };
        if !is_done(&choice, self.exact)
            && task.operands.iter().any(|one| one.piece.guarded.is_some())
        {
            for Operand { piece, .. } in &mut task.operands {
                *piece = piece.guarded.as_deref().unwrap_or(piece).clone();
            }
            choice = self.choose(&task);
        }
        if !is_done(&choice, self.exact)
            || choice.as_ref().is_some_and(|one| is_roundabout(&task, one))
        {
            if let Some(folded) = self.folded(&task) {
                return folded;
            }
            let notes = self.notes.len();
            match self.in_steps(&task) {
                Some(Ok(piece)) => return Ok(piece),
                Some(Err(fault)) if fault.kind == ErrorKind::Limit => return Err(fault),
                _ => self.notes.truncate(notes),
            }
        }
        match (choice, &task.core) {
            (Some(choice), _) => return self.commit(&task, &choice),
            (None, Core::Call(builtin)) if takes_array_or_string(&task) => {
                self.wants_arrays = Some(builtin.name)
            }
            _ => {}
        }
        Err(self.inexpressible(&task))
    }

    /// The smallest recipe that will do, or else one that only warnings would allow.
    fn choose(&self, task: &Task<'_>) -> Option<Choice> {
        let choice = self.choose_as_expected(task)?;
        // An operation that fails on all that is expected of its operands is meant for something else.
        match choice.verdict().is_reached || choice.is_exact() {
            true => Some(choice),
            false => self.choose_as_expected(&task.widened()),
        }
    }

    fn choose_as_expected(&self, task: &Task<'_>) -> Option<Choice> {
        let (unit, domains) = (task.unit(), task.domains());
        let codes: Vec<_> =
            task.operands.iter().map(|operand| operand.piece.code.clone()).collect();
        let setting = Setting { pass: task.pass, ..self.setting(task.span) };
        let build = |recipe: String| Some((parsed(&recipe).build(setting, &codes)?, recipe));
        let mut offers: Vec<_> =
            recipes::for_unit(&unit, &domains).into_iter().filter_map(build).collect();
        offers.sort_by_key(|(code, _)| code.size);
        let (trial, mut best) = (Trial::new(self.sides, &unit, &domains), None::<Choice>);
        for (code, recipe) in offers {
            let will_do = |best: &Choice| {
                !self.exact && best.verdict().is_reached && best.code.size < code.size
            };
            if best.as_ref().is_some_and(|best| best.is_exact() || will_do(best)) {
                break;
            }
            let verdict = trial.judge(&recipe);
            let Some(count) = verdict.as_ref().as_ref().map(|one| one.differences.len()) else {
                continue;
            };
            // A check that does not make it exact only trades one difference for another.
            let is_better = |best: &Choice| {
                count < best.verdict().differences.len() && (count == 0 || !recipe.contains("fail"))
            };
            if best.as_ref().is_none_or(is_better) {
                best = Some(Choice { recipe, code, verdict });
            }
        }
        best
    }

    fn commit(&mut self, task: &Task<'_>, choice: &Choice) -> Translated {
        let verdict = choice.verdict();
        for difference in &verdict.differences {
            let mut about = task.operands[difference.operand].piece.clone();
            if matches!(difference.topic, Topic::ZeroDivisor | Topic::Values) {
                about.span = task.span;
            }
            self.note(difference.clone(), &about)?;
        }
        let mut piece = Piece::new(choice.code.clone(), verdict.result.clone(), task.span);
        piece.loose = verdict.loose;
        if piece.domain.all.intersects(Kinds::LISTS | Kinds::OBJECTS) {
            piece.domain.within = task.made_within();
        }
        if let ([only], "a") = (&task.operands[..], choice.recipe.as_str()) {
            (piece.subject, piece.span) = (only.piece.subject.clone(), only.piece.span);
            piece.domain.elements.clone_from(&only.piece.domain.elements);
            piece.domain.is_given = only.piece.domain.is_given;
        }
        let is_power = matches!(task.core, Core::Binary(Binary::Arith(ArithOp::Pow, _)));
        let is_root = matches!(task.core, Core::Unary(Unary::Math(MathOp::Sqrt, _)));
        let changes_method = is_power != choice.recipe.contains("pow") && choice.recipe != "a";
        if (is_power || is_root)
            && changes_method
            && task.operands[0].piece.domain.all.intersects(Kinds::FLOATS)
        {
            let does = ["may round the last digit one way", "the other"];
            self.note(
                Difference::new(Topic::Rounding, "has many digits", does),
                &task.operands[0].piece,
            )?;
        }
        Ok(piece)
    }

    /// The result itself, if the operands are constants.
    fn folded(&mut self, task: &Task<'_>) -> Option<Translated> {
        let (unit, domains) = (task.unit(), task.domains());
        if matches!(task.core, Core::Constant(_)) {
            return None;
        }
        Some(match Trial::new(self.sides, &unit, &domains).constant()? {
            Ok(value) if matches!(task.need, Need::Truth(_)) => {
                self.constant(value.get(), task.span, Need::Value)
            }
            Ok(value) => self.constant(value.get(), task.span, task.need),
            Err(kind) => self.failure(kind.name(), task.span),
        })
    }

    /// `task` with each operand checked and converted by itself first, if that is left to do.
    fn in_steps(&mut self, task: &Task<'_>) -> Option<Translated> {
        let conversion = match task.core {
            Core::Binary(Binary::Arith(_, Arithmetic::Double(rule)))
            | Core::Unary(Unary::Math(_, Arithmetic::Double(rule))) => {
                Some(Unary::ToNumber(rule.operands))
            }
            Core::Binary(Binary::Compare(op, rule)) => {
                conversion_of(op, rule, &task.domains()).map(Unary::ToNumber)
            }
            _ => None,
        };
        let steps = |operand: &Operand| {
            let is_number = Kinds::NUMBERS.contains(operand.piece.domain.kinds());
            let converted = conversion.filter(|_| !is_number && operand.adapters.is_empty());
            operand
                .adapters
                .iter()
                .copied()
                .chain(converted.map(Adapter::Unary))
                .collect::<Vec<_>>()
        };
        // The judge finds objects the same in any order, so it cannot judge an ordering alone.
        let orders = |adapter: &Adapter| matches!(adapter, Adapter::Call(builtin) if builtin.name.starts_with("sort_"));
        if task.operands.iter().flat_map(|operand| &operand.adapters).any(orders) {
            return None;
        }
        if matches!(task.core, Core::Same)
            || task.operands.iter().all(|operand| steps(operand).is_empty())
        {
            return None;
        }
        let mut task = task.clone();
        for operand in &mut task.operands {
            for step in steps(operand) {
                let (piece, span) = (operand.piece.clone(), operand.piece.span);
                let adapted = match step {
                    Adapter::Unary(op) => {
                        self.apply(Core::Unary(op), vec![piece.into()], Need::Value, span)
                    }
                    Adapter::Call(_) => {
                        self.unwrapped(Operand { piece, adapters: vec![step] }, Need::Value, span)
                    }
                };
                match adapted {
                    Ok(piece) => *operand = piece.into(),
                    Err(fault) => return Some(Err(fault)),
                }
            }
        }
        self.attempt(&task).transpose()
    }

    fn inexpressible(&self, task: &Task<'_>) -> Fault {
        let message = format!(
            "{} cannot express {}",
            self.sides.target.dialect,
            recipes::describe(&task.core)
        );
        self.refusal(message, task.span).with_help(self.advice(task))
    }

    /// The declaration that would let `task` be translated, if there is one.
    fn advice(&self, task: &Task<'_>) -> Option<String> {
        let is_open = |one: &Operand| one.piece.domain.usual.contains(Kinds::USUAL_NUMBERS);
        let open = task.operands.iter().find(|one| is_open(one) && self.sides.typed()[0])?;
        let suffices = |kinds: Kinds| {
            let mut task = task.clone();
            for operand in task.operands.iter_mut().filter(|one| is_open(one)) {
                operand.piece.domain = operand.piece.domain.only(kinds);
            }
            self.choose(&task).is_some()
        };
        if suffices(Kinds::NUMBERS) {
            return None;
        }
        let declared = [("float", Kinds::FLOATS), ("int", Kinds::INTS)].into_iter();
        let declared = declared.filter(|(_, kinds)| suffices(*kinds));
        let types = declared.map(|(name, _)| name).collect::<Vec<_>>().join("` or `");
        let path = open.piece.subject.as_deref().unwrap_or("PATH");
        (!types.is_empty()).then(|| {
            format!("the result turns on whether a number is an integer: declare the inputs with `--type {path}=TYPE`, where TYPE is `{types}`")
        })
    }
}

/// Whether `choice` takes several steps to convert or measure a literal, as nobody would.
fn is_roundabout(task: &Task<'_>, choice: &Choice) -> bool {
    let [only] = &task.operands[..] else { return false };
    let is_direct = match task.core {
        Core::Same | Core::Splice | Core::Unary(Unary::ToNumber(_) | Unary::Truthy(_)) => {
            choice.recipe == "a"
        }
        Core::Text(_) => choice.recipe == "(cat a)",
        Core::Call(builtin) if builtin.reads == Reads::Size => choice.recipe == "(length a)",
        _ => true,
    };
    !is_direct && task.need != Need::Output && only.piece.code.constant().is_some()
}

/// Whether an operand of `task` is ordinarily an array or a string.
fn takes_array_or_string(task: &Task<'_>) -> bool {
    let is_either = |domain: &&Domain| {
        domain.usual.intersects(Kinds::LISTS) && domain.usual.intersects(Kinds::TEXTS)
    };
    task.domains().iter().any(is_either)
}

/// What `builtin` puts in the container that it gives, beside the parts of its operands.
fn parts_made_by(builtin: &Builtin) -> Kinds {
    match builtin.name {
        "keys" | "property_names" | "split" => Kinds::USUAL_TEXTS,
        "pairs" => Kinds::USUAL_TEXTS | Kinds::USUAL_LISTS,
        "zip" => Kinds::USUAL_LISTS,
        _ => Kinds::empty(),
    }
}
