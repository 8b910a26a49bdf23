//! Python objects as records, read as far as the rule asks.
//!
//! Strings are copied: a host function, or another thread while one runs, may change the record.

use std::cell::{Cell, RefCell};

use exprism::{Error, ErrorKind, Filled, Input, Slot, Source};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyMapping, PyString, PyTuple};

use crate::{errors, imported};

/// The names that one program looks up, as Python strings that know their hash. They are found
/// by address and length, which [`Slot::object`] promises will do.
#[derive(Default)]
pub struct Keys {
    interned: RefCell<foldhash::HashMap<(usize, usize), Py<PyString>>>,
    /// Whether a `datetime` with a time zone and a fraction of a second may have been read.
    saw_instant: Cell<bool>,
}

impl Keys {
    /// Warns of each field of `record`, just read, that holds `datetime`s which their text may not
    /// put in order. `ordered` gives the inputs that the program orders.
    #[inline]
    pub fn check_order<'i>(
        &self,
        record: &Bound<'_, PyAny>,
        ordered: impl FnOnce() -> &'i [Input],
    ) -> PyResult<()> {
        if !self.saw_instant.take() {
            return Ok(());
        }
        ordered().iter().try_for_each(|input| {
            let steps: Vec<_> = input.steps().collect();
            let holds = imported!(record.py(), "_values", "holds_fractional_instant")?;
            match holds.call1((record, steps))?.is_truthy()? {
                true => errors::warn_of_order(record.py(), input),
                false => Ok(()),
            }
        })
    }

    #[inline]
    fn with<'py, R>(
        &self,
        py: Python<'py>,
        name: &str,
        look_up: impl FnOnce(&Bound<'py, PyString>) -> R,
    ) -> R {
        let (mut all, place) = (self.interned.borrow_mut(), (name.as_ptr().addr(), name.len()));
        look_up(all.entry(place).or_insert_with(|| PyString::intern(py, name).unbind()).bind(py))
    }
}

/// A record, or a part of one.
pub struct Record<'k, 'py> {
    pub value: Bound<'py, PyAny>,
    pub keys: &'k Keys,
}

/// What a host function returned.
pub struct Returned<'py>(pub Bound<'py, PyAny>);

impl<'a> Source<'a> for &'a Returned<'_> {
    fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        Record { value: self.0.clone(), keys: &Keys::default() }.fill(slot)
    }
}

impl<'a> Source<'a> for Record<'_, '_> {
    /// The types that `json.loads` gives come first: telling them costs one comparison each.
    #[inline]
    fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        let value = &self.value;
        if let Ok(number) = value.cast_exact::<PyFloat>() {
            slot.float(number.value())
        } else if value.is_exact_instance_of::<PyInt>() {
            self.fill_int(slot)
        } else if let Ok(text) = value.cast_exact::<PyString>() {
            slot.copied_str(self.read(text.to_str())?)
        } else if let Ok(dict) = value.cast_exact::<PyDict>() {
            self.fill_dict(dict, slot)
        } else if let Ok(truth) = value.cast_exact::<PyBool>() {
            slot.bool(truth.is_true())
        } else if value.is_none() {
            slot.null()
        } else {
            self.fill_other(slot)
        }
    }
}

impl<'py> Record<'_, 'py> {
    #[inline]
    fn part(&self, value: Bound<'py, PyAny>) -> Self {
        Self { value, keys: self.keys }
    }

    #[inline]
    fn read<T>(&self, outcome: PyResult<T>) -> Result<T, Error> {
        outcome.map_err(|exception| unreadable(self.value.py(), exception))
    }

    /// Beyond 64 bits it is the nearest double, as in JSON text.
    #[inline]
    fn fill_int<'a>(&self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        match self.value.extract() {
            Ok(number) => slot.int(number),
            Err(_) => slot.float(self.read(self.value.extract())?),
        }
    }

    #[inline(never)]
    fn fill_dict<'a>(
        &self,
        dict: &Bound<'py, PyDict>,
        slot: Slot<'a>,
    ) -> Result<Filled<'a>, Error> {
        slot.object(Members(self), |name| {
            let found = self.read(self.keys.with(dict.py(), name, |key| dict.get_item(key)))?;
            Ok(found.map(|value| Member(Ok(self.part(value)))))
        })
    }

    /// Asks before it takes, so that a `defaultdict` stays as it is.
    fn fill_mapping<'a>(&self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        slot.object(Members(self), |name| {
            let found = self.read(self.keys.with(self.value.py(), name, |key| {
                self.value.contains(key)?.then(|| self.value.get_item(key)).transpose()
            }))?;
            Ok(found.map(|value| Member(Ok(self.part(value)))))
        })
    }

    #[inline(never)]
    fn fill_other<'a>(&self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        let value = &self.value;
        if let Ok(list) = value.cast::<PyList>() {
            slot.array(list.iter().map(|element| self.part(element)))
        } else if let Ok(tuple) = value.cast::<PyTuple>() {
            slot.array(tuple.iter().map(|element| self.part(element)))
        } else if let Ok(text) = value.cast::<PyString>() {
            slot.copied_str(self.read(text.to_str())?)
        } else if let Ok(number) = value.cast::<PyFloat>() {
            slot.float(number.value())
        } else if value.is_instance_of::<PyInt>() {
            self.fill_int(slot)
        } else if value.is_instance_of::<PyMapping>() {
            self.fill_mapping(slot)
        } else {
            let plain = imported!(value.py(), "_values", "plain").and_then(|it| it.call1((value,)));
            let plain = self.read(plain)?;
            let text = plain.cast::<PyString>().ok().and_then(|text| text.to_str().ok());
            if text.is_some_and(|text| text.ends_with('Z') && text.contains('.')) {
                self.keys.saw_instant.set(true);
            }
            self.part(plain).fill(slot)
        }
    }
}

#[cold]
fn unreadable(py: Python<'_>, exception: PyErr) -> Error {
    errors::from_exception(py, exception, ErrorKind::Input, "cannot read a value")
}

/// A member's value, or why the members could not be listed.
struct Member<'k, 'py>(Result<Record<'k, 'py>, Error>);

impl<'a> Source<'a> for Member<'_, '_> {
    #[inline]
    fn fill(self, slot: Slot<'a>) -> Result<Filled<'a>, Error> {
        self.0?.fill(slot)
    }
}

/// A member's name, which a failure has not.
struct Name(Option<PyBackedStr>);

impl AsRef<str> for Name {
    fn as_ref(&self) -> &str {
        self.0.as_deref().unwrap_or_default()
    }
}

/// All the members of a mapping, listed only if the rule needs them. The list is taken at once,
/// since reading a value can run Python code that changes the mapping.
struct Members<'r, 'k, 'py>(&'r Record<'k, 'py>);

impl<'k, 'py> IntoIterator for Members<'_, 'k, 'py> {
    type Item = (Name, Member<'k, 'py>);
    type IntoIter = std::vec::IntoIter<Self::Item>;

    fn into_iter(self) -> Self::IntoIter {
        let Self(record) = self;
        let member = |(key, value): (Bound<'py, PyAny>, Bound<'py, PyAny>)| {
            if !key.is_instance_of::<PyString>() {
                let message = format!("a key must be a str, not {}", key.get_type().name()?);
                return Err(PyTypeError::new_err(message));
            }
            Ok((Name(Some(key.extract()?)), Member(Ok(record.part(value)))))
        };
        let all = || match record.value.cast_exact::<PyDict>() {
            Ok(dict) => dict.iter().map(member).collect(),
            Err(_) => {
                let items = record.value.cast::<PyMapping>()?.items()?;
                items.iter().map(|item| member(item.extract()?)).collect()
            }
        };
        let failed = |error| vec![(Name(None), Member(Err(error)))];
        record.read(all()).unwrap_or_else(failed).into_iter()
    }
}
