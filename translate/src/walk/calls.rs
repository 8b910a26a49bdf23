//! Builtins and operators that are translated in parts: joins, splices, extremes and tables.

use exprism_ir::{Node, NodeId};
use exprism_runtime::builtins::Builtin;
use exprism_runtime::ops::{ArithOp, Arithmetic, Binary, CompareOp, Comparison};
use exprism_runtime::{Member, Span, Types, Value, View, deeper};

use super::application::Operand;
use super::{Fragment, Translated, Translator};
use crate::code::{Code, Expr};
use crate::domain::Domain;
use crate::function::Function;
use crate::kinds::Kinds;
use crate::operation::{Concatenation, Conversion, Operator, UsedAs};
use crate::word::Word;

/// The value of a longer concatenation of constants is not tracked.
const MAX_KNOWN_TEXT: usize = 1024;

impl Translator<'_> {
    pub(super) fn binary(
        &mut self,
        id: NodeId,
        op: Binary,
        pair: [NodeId; 2],
        used_as: UsedAs,
    ) -> Translated {
        let operands = self.operands(&pair)?;
        let is_text = |operand: &Operand| {
            let kinds = operand.fragment.domain.kinds();
            operand.conversions.is_empty() && !kinds.is_empty() && Kinds::TEXTS.contains(kinds)
        };
        if op == Binary::Arith(ArithOp::Add, Arithmetic::Typed) && operands.iter().any(is_text) {
            let joined = self.join(Concatenation::Plus, operands, self.ir.span(id))?;
            return self.as_used(joined, used_as);
        }
        self.operation(id, Operator::Binary(op), operands, used_as)
    }

    pub(super) fn call(
        &mut self,
        id: NodeId,
        builtin: &'static Builtin,
        args: &[NodeId],
        used_as: UsedAs,
    ) -> Translated {
        let (ir, span) = (self.ir, self.ir.span(id));
        let listed = args.first().and_then(|first| match &ir[*first] {
            Node::Array(parts) if !parts.is_empty() => Some(parts),
            _ => None,
        });
        let fragment = match (Function::of(builtin), listed) {
            _ if !builtin.pure => return Err(self.lacks("a clock", span)),
            _ if Conversion::of(&ir[id]).is_some() => {
                let operand = self.operand(id)?;
                return self.unwrapped(operand, used_as, span);
            }
            (Some(Function::Concat), _) => {
                let parts = self.operands(args)?;
                self.join(Concatenation::Call(builtin), parts, span)?
            }
            (Some(Function::JoinStrings), _)
                if ir.constant(args[0]).is_some_and(|separator| separator.is(Types::STRING))
                    && let Node::Array(parts) = &ir[args[1]] =>
            {
                self.joined_list(builtin, args[0], parts, span)?
            }
            (Some(Function::Member), _)
                if let Some(View::Object(table)) = ir.constant(args[0]).map(Value::view) =>
            {
                self.table_lookup(table, args[1], span)?
            }
            (Some(Function::Flatten), Some(parts)) if self.target().has(Word::Append) => {
                self.appended(parts, span)?
            }
            (Some(Function::Flatten), Some(parts)) => self.chain(Operator::Splice, parts, span)?,
            (Some(Function::Greatest | Function::Least), Some(parts)) if parts.len() > 1 => {
                self.chain(Operator::Extreme(builtin), parts, span)?
            }
            _ => {
                let operands = self.operands(args)?;
                return self.operation(id, Operator::Call(builtin), operands, used_as);
            }
        };
        self.as_used(fragment, used_as)
    }

    /// `operand` after its conversions, which only change containers.
    pub(super) fn unwrapped(
        &mut self,
        operand: Operand,
        used_as: UsedAs,
        span: Span,
    ) -> Translated {
        let kinds = operand.fragment.domain.kinds();
        let keeps = |conversion: &Conversion| match conversion.function() {
            Some(Function::UnwrapSole) => !kinds.contains(Kinds::WRAPPER),
            Some(Function::UnwrapArray) => Kinds::LISTS.contains(kinds),
            _ => false,
        };
        match used_as {
            _ if operand.conversions.iter().all(keeps) => self.as_used(operand.fragment, used_as),
            _ => self.apply(Operator::Identity, vec![operand], used_as, span),
        }
    }

    /// The member of a constant `table` that the string `key` names, or `null`, by a test for each.
    fn table_lookup(&mut self, table: &[Member<'_>], key: NodeId, span: Span) -> Translated {
        let (key, none) =
            (self.resolved(key, UsedAs::Value)?, self.constant(Value::NULL, span, UsedAs::Value)?);
        if table.is_empty() || !Kinds::TEXTS.contains(key.domain.kinds()) {
            return Err(self.lacks("a way to read this member", span));
        }
        let equals = Operator::Binary(Binary::Compare(CompareOp::Eq, Comparison::Deep));
        table.iter().try_rfold(none, |otherwise, member| {
            let name = self.constant(Value::string(member.name()), span, UsedAs::Value)?;
            let test = self.apply(
                equals.clone(),
                vec![key.clone().into(), name.into()],
                UsedAs::TEST,
                span,
            )?;
            let value = self.constant(member.value, span, UsedAs::Value)?;
            self.branch(test, [value, otherwise], span)
        })
    }

    /// `operator` on the first two of `parts`, then on that and the third, and so on.
    fn chain(&mut self, operator: Operator, parts: &[NodeId], span: Span) -> Translated {
        let (first, rest) = parts.split_at(parts.len().min(2));
        let first = self.operands(first)?;
        let start = self.apply(operator.clone(), first, UsedAs::Value, span)?;
        rest.iter().try_fold(start, |so_far, part| {
            let operands = vec![so_far.into(), self.operand(*part)?];
            self.apply(operator.clone(), operands, UsedAs::Value, span)
        })
    }

    /// `parts` spliced together, for a target that joins only arrays.
    fn appended(&mut self, parts: &[NodeId], span: Span) -> Translated {
        let first = self.as_array(parts[0], span)?;
        parts[1..].iter().try_fold(first, |so_far, part| {
            let operands = vec![so_far.into(), self.as_array(*part, span)?.into()];
            self.apply(Operator::Splice, operands, UsedAs::Value, span)
        })
    }

    /// `part` if it is an array, or else an array of it. The branches of a conditional are
    /// taken one by one, since each may be known to be one or the other.
    fn as_array(&mut self, part: NodeId, span: Span) -> Translated {
        match self.ir[part] {
            Node::If { condition, then, otherwise } => {
                let test = self.fragment(condition, UsedAs::TEST)?;
                let arms = [then, otherwise]
                    .map(|arm| self.lazily(|this| deeper(|| this.as_array(arm, span))));
                let [then, otherwise] = arms;
                self.branch(test, [then?, otherwise?], span)
            }
            _ => {
                let operand = self.operand(part)?;
                self.apply(Operator::Splice, vec![operand], UsedAs::Value, span)
            }
        }
    }

    /// The texts of `parts`, joined.
    pub(super) fn join(
        &mut self,
        concatenation: Concatenation,
        parts: Vec<Operand>,
        span: Span,
    ) -> Translated {
        let (mut codes, mut domain) = (Vec::new(), Domain::new(Kinds::TEXTS, Kinds::ORDINARY));
        let mut known = Some(String::new());
        for part in parts {
            let text = match Kinds::TEXTS.contains(part.fragment.domain.kinds())
                && part.conversions.is_empty()
            {
                true => part.fragment,
                false => {
                    self.apply(Operator::Text(concatenation), vec![part], UsedAs::Value, span)?
                }
            };
            let constant = text.domain.constant().and_then(Value::as_str);
            known = known
                .zip(constant)
                .map(|(so_far, next)| so_far + next)
                .filter(|all| all.len() < MAX_KNOWN_TEXT);
            domain = domain.failing_with(&text.domain);
            codes.push(text.code);
        }
        let domain = known.map_or(domain, |all| Domain::of(Value::string(&all)));
        Ok(Fragment::new(Code::new(Expr::Concat(codes), span), domain, span))
    }

    /// A list that is written out, joined by a constant.
    fn joined_list(
        &mut self,
        builtin: &'static Builtin,
        separator: NodeId,
        listed: &[NodeId],
        span: Span,
    ) -> Translated {
        let (separator, mut parts) = (self.operand(separator)?, Vec::new());
        let is_blank = separator.fragment.domain.constant().is_some_and(|text| text.size() == 0);
        for part in listed {
            parts.extend((!parts.is_empty() && !is_blank).then(|| separator.clone()));
            parts.push(self.operand(*part)?);
        }
        self.join(Concatenation::List(builtin), parts, span)
    }
}
