//! Builtins and operators that are translated in parts: joins, splices, extremes and tables.

use exprism_ir::{Node, NodeId};
use exprism_runtime::builtins::Builtin;
use exprism_runtime::ops::{ArithOp, Arithmetic, Binary, CompareOp, Comparison};
use exprism_runtime::{Member, Span, Types, Value, View, deeper};

use super::code::Code;
use super::domain::Domain;
use super::kinds::Kinds;
use super::operations::Operand;
use super::translator::{Piece, Translated, Translator};
use super::unit::{Adapter, Core, Joiner, Need};

impl Translator<'_> {
    pub fn binary(&mut self, id: NodeId, op: Binary, sides: [NodeId; 2], need: Need) -> Translated {
        let operands = self.operands(&sides)?;
        let is_text = |operand: &Operand| {
            let kinds = operand.piece.domain.kinds();
            operand.adapters.is_empty() && !kinds.is_empty() && Kinds::TEXTS.contains(kinds)
        };
        if op == Binary::Arith(ArithOp::Add, Arithmetic::Typed) && operands.iter().any(is_text) {
            let joined = self.join(Joiner::Plus, operands, self.ir.span(id))?;
            return self.as_needed(joined, need);
        }
        self.operation(id, Core::Binary(op), operands, need)
    }

    pub fn call(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        args: &[NodeId],
        need: Need,
    ) -> Translated {
        let (ir, span) = (self.ir, self.ir.span(id));
        let listed = args.first().and_then(|first| match &ir[*first] {
            Node::Array(parts) if !parts.is_empty() => Some(parts),
            _ => None,
        });
        let piece = match (builtin.name, listed) {
            _ if !builtin.pure => return Err(self.lacks("a clock", span)),
            _ if Adapter::of(&ir[id]).is_some() => {
                let operand = self.operand(id)?;
                return self.unwrapped(operand, need, span);
            }
            ("concat_script" | "concat_json", _) => {
                let parts = self.operands(args)?;
                self.join(Joiner::Call(builtin), parts, span)?
            }
            ("join_strings", _) if self.is_joined_list(args) => {
                self.joined_list(builtin, args, span)?
            }
            ("member", _)
                if let Some(View::Object(table)) = ir.constant(args[0]).map(Value::view) =>
            {
                self.looked_up(table, args[1], span)?
            }
            ("flatten", Some(parts)) if self.sides.target.emitter.word("append").is_some() => {
                self.appended(parts, span)?
            }
            ("flatten", Some(parts)) => self.chain(Core::Splice, parts, span)?,
            ("greatest" | "least", Some(parts)) if parts.len() > 1 => {
                self.chain(Core::Extreme(builtin), parts, span)?
            }
            _ => {
                let operands = self.operands(args)?;
                return self.operation(id, Core::Call(builtin), operands, need);
            }
        };
        self.as_needed(piece, need)
    }

    /// What adapters that only change containers make of their operand.
    pub fn unwrapped(&mut self, operand: Operand, need: Need, span: Span) -> Translated {
        let kinds = operand.piece.domain.kinds();
        let keeps = |adapter: &Adapter| match adapter {
            Adapter::Call(builtin) if builtin.name == "unwrap_sole" => {
                !kinds.contains(Kinds::WRAPPER)
            }
            Adapter::Call(builtin) => {
                builtin.name == "unwrap_array" && Kinds::LISTS.contains(kinds)
            }
            Adapter::Unary(_) => false,
        };
        match need {
            _ if operand.adapters.iter().all(keeps) => self.as_needed(operand.piece, need),
            _ => self.apply(Core::Same, vec![operand], need, span),
        }
    }

    /// The member of a constant `table` that the string `key` names, or `null`, by a test for each.
    fn looked_up(&mut self, table: &[Member<'_>], key: NodeId, span: Span) -> Translated {
        let (key, none) =
            (self.settled(key, Need::Value)?, self.constant(Value::NULL, span, Need::Value)?);
        if table.is_empty() || !Kinds::TEXTS.contains(key.domain.kinds()) {
            return Err(self.lacks("a way to read this member", span));
        }
        let equals = Core::Binary(Binary::Compare(CompareOp::Eq, Comparison::Deep));
        table.iter().try_rfold(none, |otherwise, member| {
            let name = self.constant(Value::string(member.name()), span, Need::Value)?;
            let test = self.apply(
                equals.clone(),
                vec![key.clone().into(), name.into()],
                Need::TEST,
                span,
            )?;
            let value = self.constant(member.value, span, Need::Value)?;
            self.branch(test, [value, otherwise], span)
        })
    }

    /// `core` on the first two of `parts`, then on that and the third, and so on.
    fn chain(&mut self, core: Core, parts: &[NodeId], span: Span) -> Translated {
        let (first, rest) = parts.split_at(parts.len().min(2));
        let first = self.operands(first)?;
        let start = self.apply(core.clone(), first, Need::Value, span)?;
        rest.iter().try_fold(start, |so_far, part| {
            let operands = vec![so_far.into(), self.operand(*part)?];
            self.apply(core.clone(), operands, Need::Value, span)
        })
    }

    /// `parts` spliced together, for a target that joins only arrays.
    fn appended(&mut self, parts: &[NodeId], span: Span) -> Translated {
        let first = self.listed(parts[0], span)?;
        parts[1..].iter().try_fold(first, |so_far, part| {
            let operands = vec![so_far.into(), self.listed(*part, span)?.into()];
            self.apply(Core::Splice, operands, Need::Value, span)
        })
    }

    /// `part` if it is an array, or else an array of it. Each branch is seen to by itself.
    fn listed(&mut self, part: NodeId, span: Span) -> Translated {
        match self.ir[part] {
            Node::If { condition, then, otherwise } => {
                let test = self.piece(condition, Need::TEST)?;
                let arms = [then, otherwise]
                    .map(|arm| self.lazily(|this| deeper(|| this.listed(arm, span))));
                let [then, otherwise] = arms;
                self.branch(test, [then?, otherwise?], span)
            }
            _ => {
                let operand = self.operand(part)?;
                self.apply(Core::Splice, vec![operand], Need::Value, span)
            }
        }
    }

    /// The texts of `parts`, joined.
    pub fn join(&mut self, joiner: Joiner, parts: Vec<Operand>, span: Span) -> Translated {
        let (mut codes, mut domain) = (Vec::new(), Domain::new(Kinds::TEXTS, Kinds::USUAL));
        let mut known = Some(String::new());
        for part in parts {
            let text = match Kinds::TEXTS.contains(part.piece.domain.kinds())
                && part.adapters.is_empty()
            {
                true => part.piece,
                false => self.apply(Core::Text(joiner), vec![part], Need::Value, span)?,
            };
            let constant = text.domain.constant().and_then(Value::as_str);
            known = known
                .zip(constant)
                .map(|(so_far, next)| so_far + next)
                .filter(|all| all.len() < 1024);
            domain = domain.failing_with(&text.domain);
            codes.push(text.code);
        }
        let domain = known.map_or(domain, |all| Domain::of(Value::string(&all)));
        Ok(Piece::new(Code::join(codes, span), domain, span))
    }

    fn is_joined_list(&self, args: &[NodeId]) -> bool {
        self.ir.constant(args[0]).is_some_and(|separator| separator.is(Types::STRING))
            && matches!(self.ir[args[1]], Node::Array(_))
    }

    /// A list that is written out, joined by a constant.
    fn joined_list(
        &mut self,
        builtin: &'static Builtin,
        args: &[NodeId],
        span: Span,
    ) -> Translated {
        let Node::Array(ref listed) = self.ir[args[1]] else {
            return Err(self.lacks("this", span));
        };
        let (separator, mut parts) = (self.operand(args[0])?, Vec::new());
        let is_blank = separator.piece.domain.constant().is_some_and(|text| text.size() == 0);
        for part in listed {
            parts.extend((!parts.is_empty() && !is_blank).then(|| separator.clone()));
            parts.push(self.operand(*part)?);
        }
        self.join(Joiner::List(builtin), parts, span)
    }
}
