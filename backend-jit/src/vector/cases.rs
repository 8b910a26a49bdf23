//! Values split by what they are in each row.
//!
//! Lanes cannot hold a string, so they say which column each row's string is in. An operation on
//! them is done for each such column, for `null`, and so on, and the results are selected. Where all
//! its operands are constants, the runtime does it now, so those cases need no rule here.

use exprism_runtime::{Context, Outcome, OwnedValue, Types, Value, deeper};

use super::Emitter;
use super::lanes::Lanes;
use super::masks::Mask;
use crate::kernel::steps::{ColumnSlot, Step};

/// Where each row's string is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Strings {
    /// In one column, which may be a constant.
    Column(ColumnSlot),
    /// As the [`Choice`] at this position says.
    Chosen(usize),
}

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub test: Mask,
    pub then: Strings,
    pub otherwise: Strings,
}

/// What a value is in some of the rows.
#[derive(Clone)]
pub(super) enum Case {
    Constant(OwnedValue),
    Numbers(Lanes),
    Text(ColumnSlot),
}

impl Case {
    pub fn types(&self) -> Types {
        match self {
            Self::Constant(constant) => constant.get().tag(),
            Self::Numbers(lanes) => lanes.types(),
            Self::Text(_) => Types::STRING,
        }
    }

    /// Its value; or some value of its type, for an operation whose result the types settle.
    pub fn example(&self) -> Value<'_> {
        match self {
            Self::Constant(constant) => constant.get(),
            Self::Numbers(_) => Value::int(0),
            Self::Text(_) => Value::string("text"),
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self, Self::Constant(_))
    }
}

type ForEach<'f, E, T> = &'f mut dyn FnMut(&mut E, T) -> Option<Lanes>;

impl Emitter<'_> {
    /// In each row, what `compute` gives for that row's case. Arrays are left undone.
    pub(super) fn by_case(
        &mut self,
        lanes: Lanes,
        compute: ForEach<'_, Self, Case>,
    ) -> Option<Lanes> {
        let lanes = self.require_types(lanes, Types::ANY - Types::ARRAY)?;
        let constant = |value| Case::Constant(OwnedValue::new(value));
        let mut result = None;
        for types in [Types::NULL, Types::UNDEFINED, Types::BOOL, Types::NUMBER, Types::STRING] {
            if !lanes.types().overlaps(types) {
                continue;
            }
            let (rows, part) = (self.is(lanes, types), lanes.narrowed(types));
            let value = self.within(rows, |emitter| match (part.types(), part.constant) {
                (Types::NULL, _) => compute(emitter, constant(Value::NULL)),
                (Types::UNDEFINED, _) => compute(emitter, constant(Value::UNDEFINED)),
                (Types::BOOL, _) => emitter.branch(part.truth, &mut |emitter, truth| {
                    compute(emitter, constant(Value::bool(truth)))
                }),
                (Types::STRING, _) => {
                    emitter.on_each_column(part.strings?, &mut |emitter, slot| {
                        let case = match emitter.steps.get(slot) {
                            Step::Constant(text) => {
                                Case::Constant(OwnedValue::new(Value::string(text)))
                            }
                            _ => Case::Text(slot),
                        };
                        compute(emitter, case)
                    })
                }
                (Types::INT, Some(number)) => compute(emitter, constant(Value::int(number as i64))),
                (Types::FLOAT, Some(number)) => compute(emitter, constant(Value::float(number))),
                _ => compute(emitter, Case::Numbers(part)),
            });
            result = self.merge(rows, value, result);
        }
        result
    }

    /// As [`Self::by_case`], for each pair of the operands' cases.
    pub(super) fn by_cases(
        &mut self,
        [left, right]: [Lanes; 2],
        compute: ForEach<'_, Self, [Case; 2]>,
    ) -> Option<Lanes> {
        self.by_case(left, &mut |emitter, left| {
            emitter.by_case(right, &mut |emitter, right| compute(emitter, [left.clone(), right]))
        })
    }

    /// In each row, what `compute` gives for the column that has that row's string.
    pub(super) fn on_each_column(
        &mut self,
        strings: Strings,
        compute: ForEach<'_, Self, ColumnSlot>,
    ) -> Option<Lanes> {
        self.spend_case()?;
        let Choice { test, then, otherwise } = match strings {
            Strings::Column(slot) => return compute(self, slot),
            Strings::Chosen(position) => self.choices[position],
        };
        self.branch(test, &mut |emitter, holds| {
            deeper(|| emitter.on_each_column(if holds { then } else { otherwise }, compute))
        })
    }

    /// The columns that `strings` are chosen from.
    pub(super) fn candidates(&mut self, strings: Strings) -> Option<Vec<ColumnSlot>> {
        let (mut columns, mut pending) = (Vec::new(), vec![strings]);
        while let Some(next) = pending.pop() {
            self.spend_case()?;
            match next {
                Strings::Column(slot) if columns.contains(&slot) => {}
                Strings::Column(slot) => columns.push(slot),
                Strings::Chosen(at) => {
                    pending.extend([self.choices[at].otherwise, self.choices[at].then])
                }
            }
        }
        Some(columns)
    }

    fn spend_case(&self) -> Option<()> {
        let left = &self.planner.cases_left;
        left.get().checked_sub(1).map(|fewer| left.set(fewer))
    }

    /// What `compute` gives for `true` in the rows of `test`, and for `false` in the others.
    pub(super) fn branch(&mut self, test: Mask, compute: ForEach<'_, Self, bool>) -> Option<Lanes> {
        if let Mask::Known(holds) = test {
            return compute(self, holds);
        }
        let then = self.within(test, |emitter| compute(emitter, true));
        let others = self.not(test);
        let otherwise = self.within(others, |emitter| compute(emitter, false));
        self.merge(test, then, otherwise)
    }

    /// The rows of a side that has no value are undone, so the other may stand for it.
    fn merge(
        &mut self,
        test: Mask,
        then: Option<Lanes>,
        otherwise: Option<Lanes>,
    ) -> Option<Lanes> {
        match (then, otherwise) {
            (Some(then), Some(otherwise)) => Some(self.select(test, then, otherwise)),
            (then, otherwise) => then.or(otherwise),
        }
    }

    /// The constant that the runtime gives now; none if it fails.
    pub(super) fn folded(
        &mut self,
        operands: &[Case],
        apply: impl for<'a> FnOnce(&'a Context, &[Value<'a>]) -> Outcome<'a>,
    ) -> Option<Lanes> {
        let cx = &self.planner.cx;
        cx.begin_evaluation();
        let values: Vec<_> = operands.iter().map(Case::example).collect();
        self.constant(apply(cx, &values).ok()?)
    }

    /// The column of a case that is a string.
    pub(super) fn column_of(&mut self, case: &Case) -> Option<ColumnSlot> {
        match case {
            Case::Text(slot) => Some(*slot),
            _ => self.steps.add(Step::Constant(case.example().as_str()?.into())),
        }
    }

    pub(super) fn lanes_of_case(&mut self, case: &Case) -> Option<Lanes> {
        match case {
            Case::Constant(constant) => self.constant(constant.get()),
            Case::Numbers(lanes) => Some(*lanes),
            Case::Text(slot) => Some(self.strings(Strings::Column(*slot))),
        }
    }
}
