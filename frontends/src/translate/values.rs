//! Constants, arrays and objects.

use exprism_ir::NodeId;
use exprism_runtime::{
    Context, Fault, Member, Name, Outcome, OwnedValue, Span, Types, Value, View, deeper,
};

use super::code::{Code, Form};
use super::domain::Domain;
use super::kinds::{Kinds, holds};
use super::translator::{Piece, Translated, Translator};
use super::unit::{Core, Need};

impl Translator<'_> {
    pub fn constant(&mut self, value: Value<'_>, span: Span, need: Need) -> Translated {
        if Kinds::of(value) == Kinds::NON_FINITE {
            return self.non_finite(value, span, need);
        }
        let cx = Context::new(self.sides.target.options.limits);
        let written = self.as_written(&cx, value, need == Need::Output, span)?;
        let [source_typed, _] = self.sides.typed();
        let known = if source_typed && need != Need::Output || value.is(Types::UNDEFINED) {
            value
        } else {
            written
        };
        if holds(known, &|part| part.is(Types::UNDEFINED)) && known.is(Types::CONTAINER) {
            return Err(self.lacks("undefined values", span));
        }
        self.as_needed(Piece::new(Code::literal(written, span), Domain::of(known), span), need)
    }

    /// If the target has no way to write it, it may yet be left out with the operation that uses it.
    fn non_finite(&mut self, value: Value<'_>, span: Span, need: Need) -> Translated {
        let own_need = if need == Need::Output { need } else { Need::Value };
        match self.apply(Core::Constant(OwnedValue::new(value)), Vec::new(), own_need, span) {
            Ok(piece) if need == Need::Output => Ok(piece),
            Ok(piece) => self.as_needed(piece, need),
            Err(_) => self
                .as_needed(Piece::new(Code::literal(value, span), Domain::of(value), span), need),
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
        let [source_typed, target_typed] = self.sides.typed();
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

    pub fn array(&mut self, elements: &[NodeId], span: Span, need: Need) -> Translated {
        let pieces: Vec<_> =
            elements.iter().map(|id| self.settled(*id, Need::Value)).collect::<Result<_, _>>()?;
        let mut element = Domain::default();
        pieces.iter().for_each(|piece| element.add(&piece.domain));
        if element.all.contains(Kinds::UNDEFINED) && need != Need::Output {
            return Err(self.lacks("undefined values", span));
        }
        let constants: Option<Vec<_>> =
            pieces.iter().map(|piece| piece.domain.constant()).collect();
        let domain = match constants.filter(|all| all.iter().all(|one| one.size() <= SMALL)) {
            Some(constants) if is_shallow(&constants) => Domain::of(Value::array(&constants)),
            _ => Domain {
                within: pieces.iter().map(|piece| piece.domain.made()).collect(),
                ..Domain::array_of(&element).only(!Kinds::EMPTY_LIST.when(!pieces.is_empty()))
            },
        };
        let literals: Option<Vec<_>> = pieces.iter().map(|piece| piece.code.constant()).collect();
        let code = match literals.filter(|all| is_shallow(all)) {
            Some(literals) => Code::literal(Value::array(&literals), span),
            None => {
                Code::new(Form::Array(pieces.into_iter().map(|piece| piece.code).collect()), span)
            }
        };
        Ok(Piece::new(code, domain, span))
    }

    pub fn object(&mut self, members: &[(Name, NodeId)], span: Span) -> Translated {
        let blank: Vec<_> = members
            .iter()
            .map(|(name, _)| Member { key: name.key(), value: Value::NULL })
            .collect();
        let kind = Kinds::of(Value::object(&blank));
        let (mut domain, mut codes, mut parts) = (Domain::new(kind, kind), Vec::new(), Vec::new());
        for (name, value) in members {
            let piece = self.settled(*value, Need::Value)?;
            if piece.domain.all.contains(Kinds::UNDEFINED) {
                return Err(self.lacks("undefined values", piece.span));
            }
            domain.all |= piece.domain.non_finite_within();
            domain.within |= piece.domain.made();
            domain = domain.failing_with(&piece.domain);
            codes.push((name.clone(), piece.code));
            parts.push(piece.domain);
        }
        let constants: Option<Vec<_>> = parts.iter().map(Domain::constant).collect();
        if let Some(constants) = constants.filter(|all| is_shallow(all)) {
            let known =
                blank.iter().zip(constants).map(|(blank, value)| Member { key: blank.key, value });
            domain = Domain::of(Value::object(&known.collect::<Vec<_>>()));
        }
        Ok(Piece::new(Code::new(Form::Object(codes), span), domain, span))
    }
}

/// A container up to this size is copied into the constant that holds it.
const SMALL: usize = 64;

/// Whether copying `values` costs little more than listing them. Copies of copies would multiply.
fn is_shallow(values: &[Value<'_>]) -> bool {
    let count = std::cell::Cell::new(0);
    let is_past = |_: Value<'_>| count.replace(count.get() + 1) > values.len() + SMALL;
    !values.iter().any(|value| holds(*value, &is_past))
}
