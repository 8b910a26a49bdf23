//! Constants, arrays and objects.

use exprism_ir::NodeId;
use exprism_runtime::{
    Context, Fault, Member, Name, Outcome, OwnedValue, Span, Types, Value, View, deeper,
};

use super::{Fragment, Translated, Translator};
use crate::code::{Code, Expr};
use crate::domain::Domain;
use crate::kinds::{Kinds, any_part};
use crate::operation::{Operator, UsedAs};

impl Translator<'_> {
    pub(super) fn constant(&mut self, value: Value<'_>, span: Span, used_as: UsedAs) -> Translated {
        if Kinds::of(value) == Kinds::NON_FINITE {
            return self.non_finite(value, span, used_as);
        }
        let cx = Context::new(self.limits);
        let written = self.as_written(&cx, value, used_as == UsedAs::Result, span)?;
        let source_typed = self.languages.source_has_integers();
        let known = if source_typed && used_as != UsedAs::Result || value.is(Types::UNDEFINED) {
            value
        } else {
            written
        };
        if any_part(known, &|part| part.is(Types::UNDEFINED)) && known.is(Types::CONTAINER) {
            return Err(self.lacks("undefined values", span));
        }
        self.as_used(Fragment::new(Code::literal(written, span), Domain::of(known), span), used_as)
    }

    /// NaN or an infinity. If the target cannot write it, it stays a literal, since the recipe of the
    /// operation that uses it may leave it out. The printer refuses one that remains.
    fn non_finite(&mut self, value: Value<'_>, span: Span, used_as: UsedAs) -> Translated {
        let own_use = if used_as == UsedAs::Result { used_as } else { UsedAs::Value };
        match self.apply(Operator::NonFinite(OwnedValue::new(value)), Vec::new(), own_use, span) {
            Ok(fragment) if used_as == UsedAs::Result => Ok(fragment),
            Ok(fragment) => self.as_used(fragment, used_as),
            Err(_) => self.as_used(
                Fragment::new(Code::literal(value, span), Domain::of(value), span),
                used_as,
            ),
        }
    }

    /// `value` as the target will have it. If it is only `printed`, as it prints.
    fn as_written<'v>(
        &self,
        cx: &'v Context,
        value: Value<'v>,
        printed: bool,
        span: Span,
    ) -> Outcome<'v> {
        const EXACT: f64 = (1u64 << 53) as f64;
        let source_typed = self.languages.source_has_integers();
        let target_typed = self.languages.target_has_integers();
        let lacks = |what| self.lacks(what, span);
        Ok(match value.view() {
            View::Float(number) if !number.is_finite() && printed => Value::NULL,
            View::Float(number) if !number.is_finite() => {
                return Err(lacks("numbers that are not finite"));
            }
            View::Float(number) if source_typed || number == 0.0 && number.is_sign_negative() => {
                value
            }
            View::Float(number) if number.fract() == 0.0 && number.abs() < EXACT => {
                Value::int(number as i64)
            }
            View::Int(number) if !target_typed && number as f64 as i128 != i128::from(number) => {
                match source_typed {
                    true => return Err(lacks("integers beyond 2^53")),
                    false => Value::float(number as f64),
                }
            }
            View::Undefined => Value::NULL,
            View::Decimal(decimal) => {
                let text = decimal.normalize().to_string();
                let number = text.parse().ok().filter(|number: &f64| number.to_string() == text);
                Value::float(
                    number.filter(|_| printed && !target_typed).ok_or_else(|| lacks("decimals"))?,
                )
            }
            View::Range(range) if printed && !target_typed => cx.string(&range.to_string())?,
            View::Range(_) => return Err(lacks("ranges")),
            View::Array(elements) => deeper(|| {
                let written =
                    elements.iter().map(|element| self.as_written(cx, *element, printed, span));
                cx.array(written.collect::<Result<Vec<_>, _>>()?)
            })?,
            View::Object(members) => deeper(|| {
                let defined = members.iter().filter(|member| !member.value.is(Types::UNDEFINED));
                let written = defined.map(|one| {
                    Ok(Member {
                        key: one.key,
                        value: self.as_written(cx, one.value, printed, span)?,
                    })
                });
                Ok::<_, Fault>(Value::object(
                    cx.copy(&written.collect::<Result<Vec<_>, Fault>>()?)?,
                ))
            })?,
            _ => value,
        })
    }

    pub(super) fn array(&mut self, elements: &[NodeId], span: Span, used_as: UsedAs) -> Translated {
        let fragments: Vec<_> = elements
            .iter()
            .map(|id| self.resolved(*id, UsedAs::Value))
            .collect::<Result<_, _>>()?;
        let mut element = Domain::default();
        fragments.iter().for_each(|fragment| element.add(&fragment.domain));
        if element.all.contains(Kinds::UNDEFINED) && used_as != UsedAs::Result {
            return Err(self.lacks("undefined values", span));
        }
        let constants: Option<Vec<_>> =
            fragments.iter().map(|fragment| fragment.domain.constant()).collect();
        let domain = match constants
            .filter(|all| all.iter().all(|one| one.size() <= MAX_COPIED_SIZE))
        {
            Some(constants) if is_shallow(&constants) => Domain::of(Value::array(&constants)),
            _ => Domain {
                computed_parts: fragments
                    .iter()
                    .map(|fragment| fragment.domain.computed_kinds())
                    .collect(),
                ..Domain::array_of(&element).only(!Kinds::EMPTY_LIST.when(!fragments.is_empty()))
            },
        };
        let literals: Option<Vec<_>> =
            fragments.iter().map(|fragment| fragment.code.constant()).collect();
        let code = match literals.filter(|all| is_shallow(all)) {
            Some(literals) => Code::literal(Value::array(&literals), span),
            None => Code::new(
                Expr::Array(fragments.into_iter().map(|fragment| fragment.code).collect()),
                span,
            ),
        };
        Ok(Fragment::new(code, domain, span))
    }

    pub(super) fn object(&mut self, members: &[(Name, NodeId)], span: Span) -> Translated {
        let blank: Vec<_> = members
            .iter()
            .map(|(name, _)| Member { key: name.key(), value: Value::NULL })
            .collect();
        let kind = Kinds::of(Value::object(&blank));
        let (mut domain, mut codes, mut parts) = (Domain::new(kind, kind), Vec::new(), Vec::new());
        for (name, value) in members {
            let fragment = self.resolved(*value, UsedAs::Value)?;
            if fragment.domain.all.contains(Kinds::UNDEFINED) {
                return Err(self.lacks("undefined values", fragment.origin.span));
            }
            domain.all |= fragment.domain.non_finite_within();
            domain.computed_parts |= fragment.domain.computed_kinds();
            domain = domain.failing_with(&fragment.domain);
            codes.push((name.clone(), fragment.code.clone()));
            parts.push((name.clone(), fragment));
        }
        let constants: Option<Vec<_>> =
            parts.iter().map(|(_, part)| part.domain.constant()).collect();
        if let Some(constants) = constants.filter(|all| is_shallow(all)) {
            let known =
                blank.iter().zip(constants).map(|(blank, value)| Member { key: blank.key, value });
            domain = Domain::of(Value::object(&known.collect::<Vec<_>>()));
        }
        let members = (!self.target().builds_objects()).then(|| parts.into());
        Ok(Fragment {
            members,
            ..Fragment::new(Code::new(Expr::Object(codes), span), domain, span)
        })
    }
}

/// A container up to this size is copied into the constant that holds it.
const MAX_COPIED_SIZE: usize = 64;

/// Whether copying `values` costs little more than listing them. Copies of copies would multiply.
fn is_shallow(values: &[Value<'_>]) -> bool {
    let count = std::cell::Cell::new(0);
    let is_past = |_: Value<'_>| count.replace(count.get() + 1) > values.len() + MAX_COPIED_SIZE;
    !values.iter().any(|value| any_part(*value, &is_past))
}
