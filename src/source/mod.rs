//! Records that are already in memory in some other form.

mod json_value;

use std::fmt;

use exprism_runtime::{
    ArrayBuilder, Context, Diagnostic, Key, Limit, ObjectBuilder, Outcome, ShapeRef, Value,
};

use crate::Error;

/// Data that a program can read in place. Only the fields that the program reads are asked for.
///
/// ```
/// use exprism::{Dialect, Error, Filled, Slot, Source};
///
/// struct Prices<'a>(&'a [(&'a str, f64)]);
/// struct Price(f64);
///
/// impl<'a> Source<'a> for Prices<'a> {
///     fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
///         let all = self.0.iter().map(|(name, price)| (*name, Price(*price)));
///         slot.object(all.clone(), |name| Ok(all.clone().find(|m| m.0 == name).map(|m| m.1)))
///     }
/// }
///
/// impl<'a> Source<'a> for Price {
///     fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
///         slot.float(self.0)
///     }
/// }
///
/// let mut evaluator = exprism::compile("tea + cake", Dialect::JmesPath)?.evaluator();
/// let menu = Prices(&[("tea", 2.5), ("cake", 4.0)]);
/// assert_eq!(evaluator.eval_value(menu)?.as_f64(), Some(6.5));
/// # Ok::<(), Error>(())
/// ```
pub trait Source<'a> {
    /// Calls the one method of `slot` that fits this value.
    fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error>;
}

/// The place that a [`Source`] puts its value in. See there for an example.
pub struct Slot<'a> {
    cx: &'a Context,
    shape: ShapeRef<'a>,
    depth: usize,
}

impl fmt::Debug for Slot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Slot").finish_non_exhaustive()
    }
}

/// Proof that a [`Slot`] was filled, which a [`Source`] returns.
#[derive(Debug)]
pub struct Filled<'a>(Value<'a>);

/// Reads `source` as far as `shape` needs it.
#[inline]
pub(crate) fn read<'a>(
    cx: &'a Context,
    source: impl Source<'a>,
    shape: ShapeRef<'a>,
) -> Result<Value<'a>, Error> {
    Ok(source.fill(Slot { cx, shape, depth: 0 })?.0)
}

#[inline]
fn filled(outcome: Outcome<'_>) -> Result<Filled<'_>, Error> {
    outcome.map(Filled).map_err(Error::unplaced)
}

impl<'a> Slot<'a> {
    /// `null`.
    #[inline]
    pub fn null(self) -> Result<Filled<'a>, Error> {
        Ok(Filled(Value::NULL))
    }

    /// A boolean.
    #[inline]
    pub fn bool(self, truth: bool) -> Result<Filled<'a>, Error> {
        Ok(Filled(Value::bool(truth)))
    }

    /// An integer.
    #[inline]
    pub fn int(self, number: i64) -> Result<Filled<'a>, Error> {
        Ok(Filled(Value::int(number)))
    }

    /// A float.
    #[inline]
    pub fn float(self, number: f64) -> Result<Filled<'a>, Error> {
        Ok(Filled(Value::float(number)))
    }

    /// A string that lasts as long as the evaluation, and so is not copied.
    #[inline]
    pub fn str(self, text: &'a str) -> Result<Filled<'a>, Error> {
        filled(
            Diagnostic::check_limit(self.cx.limits(), Limit::RecordBytes, text.len())
                .map(|()| Value::string(text)),
        )
    }

    /// A string, copied.
    #[inline]
    pub fn copied_str(self, text: &str) -> Result<Filled<'a>, Error> {
        filled(self.cx.string(text))
    }

    /// An array. `elements` is not run if the program reads none.
    #[inline]
    pub fn array<S: Source<'a>>(
        self,
        elements: impl IntoIterator<Item = S>,
    ) -> Result<Filled<'a>, Error> {
        let Self { cx, shape, depth } = self;
        filled(cx.nested(depth, |depth| {
            let Some(shape) = shape.of_elements() else { return Ok(Value::array(&[])) };
            let elements = elements.into_iter();
            let mut array = ArrayBuilder::with_capacity(cx, elements.size_hint().0)?;
            for element in elements {
                array.push(Self { cx, shape, depth }.fill_with(element)?)?;
            }
            Ok(array.finish())
        }))
    }

    /// An object, given in two ways of which one is used: `members` lists all of it, and `member`
    /// finds one by its name. That name is borrowed from the program and stays where it is while
    /// the program lives, so its address and length can key a cache.
    #[inline]
    pub fn object<S: Source<'a>>(
        self,
        members: impl IntoIterator<Item = (impl AsRef<str>, S)>,
        mut member: impl FnMut(&str) -> Result<Option<S>, Error>,
    ) -> Result<Filled<'a>, Error> {
        let Self { cx, shape, depth } = self;
        filled(cx.nested(depth, |depth| {
            if !shape.projects_objects() {
                return Self { cx, shape: ShapeRef::WHOLE, depth }
                    .whole_object(members.into_iter());
            }
            let mut projected = shape.blank_object(cx)?;
            for (position, (name, shape)) in shape.fields().enumerate() {
                if let Some(value) = member(name.as_str()).map_err(Error::into_fault)? {
                    projected.set(position, Self { cx, shape, depth }.fill_with(value)?);
                }
            }
            Ok(projected.finish())
        }))
    }

    fn whole_object<S: Source<'a>>(
        self,
        members: impl Iterator<Item = (impl AsRef<str>, S)>,
    ) -> Outcome<'a> {
        let mut object = ObjectBuilder::with_capacity(self.cx, members.size_hint().0)?;
        for (name, value) in members {
            let key: Key<'a> = self.cx.key(name.as_ref())?;
            object.insert(key, Self { ..self }.fill_with(value)?)?;
        }
        object.finish_record()
    }

    #[inline]
    fn fill_with(self, source: impl Source<'a>) -> Outcome<'a> {
        source.fill(self).map(|filled| filled.0).map_err(Error::into_fault)
    }
}
