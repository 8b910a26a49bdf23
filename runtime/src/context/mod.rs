//! The scratch space of one evaluation: its arena and its budgets.

mod arena;
mod builders;

use std::alloc::Layout;
use std::cell::Cell;
use std::mem::{MaybeUninit, offset_of};

use arena::Arena;
pub use builders::{ArrayBuilder, ObjectBuilder, TextBuilder};

use crate::json::{self, Numbers};
use crate::{Diagnostic, Fault, Key, Limit, Limits, Member, Outcome, Range, Types, Value, View};

const BYTES_PER_STEP: usize = Context::BYTES_PER_STEP;
/// A search for a key that compares no more than this costs no step, as native code does it inline.
const FREELY_COMPARED_BYTES: usize = 2048;
/// How much larger than its text a parsed record may be: `0,` becomes a 16-byte value.
const PARSED_RECORD_FACTOR: u64 = 4;
/// Recursions this shallow fit in any stack's red zone.
const SHALLOW: usize = 16;

/// The scratch space of one thread. Values built in it last until [`Context::reset`].
pub struct Context {
    /// Negative once the budget is spent.
    steps_left: Cell<i64>,
    bytes_left: Cell<u64>,
    /// The limit that `bytes_left` counts down from.
    bytes_limit: Cell<Limit>,
    arena: Arena,
    limits: Limits,
    parked: Cell<Option<Fault>>,
    /// Only native code touches these.
    call_words: [Cell<u64>; 5],
}

impl Context {
    /// Bytes of text that count as one step to scan or copy.
    pub const BYTES_PER_STEP: usize = 16;
    /// The offset of the steps left, an `i64` that native code counts down.
    pub const STEPS_OFFSET: usize = offset_of!(Self, steps_left);
    /// The offset of five words in which native code passes a cold call's arguments and result.
    pub const CALL_WORDS_OFFSET: usize = offset_of!(Self, call_words);
    /// The offset of the bytes left of the memory budget, a `u64`.
    pub const BYTES_OFFSET: usize = offset_of!(Self, bytes_left);
    /// The offset of the address at which the arena's free memory starts.
    pub const FREE_START_OFFSET: usize = offset_of!(Self, arena) + Arena::START_OFFSET;
    /// The offset of the address at which it ends. Native code allocates by lowering that.
    pub const FREE_END_OFFSET: usize = offset_of!(Self, arena) + Arena::NEXT_OFFSET;

    /// A context with full budgets.
    pub fn new(limits: Limits) -> Self {
        let context = Self {
            steps_left: Cell::new(0),
            bytes_left: Cell::new(0),
            bytes_limit: Cell::new(Limit::MemoryBytes),
            arena: Arena::default(),
            limits,
            parked: Cell::new(None),
            call_words: Default::default(),
        };
        context.begin_evaluation();
        context
    }

    /// The limits in force.
    #[inline]
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Changes the limits, from the next `begin_` call on.
    #[inline]
    pub fn set_limits(&mut self, limits: &Limits) {
        self.limits = *limits;
    }

    /// Frees every value, keeping the memory for the next ones.
    #[inline(always)]
    pub fn reset(&mut self) {
        self.arena.reset();
    }

    /// Gives the budget for reading one record.
    #[inline]
    pub fn begin_record(&self) {
        self.steps_left.set(i64::MAX);
        self.bytes_left.set(self.limits.get(Limit::RecordBytes) * PARSED_RECORD_FACTOR);
        self.bytes_limit.set(Limit::RecordBytes);
    }

    /// Gives the budgets for one evaluation.
    #[inline]
    pub fn begin_evaluation(&self) {
        self.set_budgets(self.limits.get(Limit::Steps) as i64, self.limits.get(Limit::MemoryBytes));
    }

    /// Gives other budgets than the limits do, for work that is not one whole evaluation.
    #[inline]
    pub fn set_budgets(&self, steps: i64, bytes: u64) {
        self.steps_left.set(steps);
        self.bytes_left.set(bytes);
        self.bytes_limit.set(Limit::MemoryBytes);
    }

    /// Lowers what is left of the step budget to at most `steps`.
    #[inline]
    pub fn cap_steps(&self, steps: i64) {
        self.steps_left.set(self.steps_left.get().min(steps));
    }

    /// What is left of the step budget.
    #[inline]
    pub fn steps_left(&self) -> i64 {
        self.steps_left.get()
    }

    /// What is left of the memory budget.
    #[inline]
    pub fn bytes_left(&self) -> u64 {
        self.bytes_left.get()
    }

    /// Sets what is left of the memory budget.
    #[inline]
    pub(crate) fn set_bytes_left(&self, bytes: u64) {
        self.bytes_left.set(bytes);
    }

    /// Spends `steps`; one is about the work of visiting an array's element.
    #[inline]
    pub fn charge(&self, steps: usize) -> Result<(), Fault> {
        let left = self.steps_left.get().saturating_sub_unsigned(steps as u64);
        self.steps_left.set(left);
        if left < 0 { Err(self.exceeded(Limit::Steps)) } else { Ok(()) }
    }

    /// Spends the steps of scanning `bytes` of text.
    #[inline]
    pub fn charge_text(&self, bytes: usize) -> Result<(), Fault> {
        self.charge(bytes / BYTES_PER_STEP)
    }

    /// Spends the steps of one pass over each of `values`, not counting what is nested in them.
    #[inline]
    pub fn charge_pass(&self, values: &[Value<'_>]) -> Result<(), Fault> {
        let steps = |value: &Value<'_>| match value.is(Types::STRING) {
            true => value.size() / BYTES_PER_STEP,
            false => value.size(),
        };
        self.charge(values.iter().map(steps).sum())
    }

    /// The error for passing `limit`.
    #[cold]
    pub fn exceeded(&self, limit: Limit) -> Fault {
        Diagnostic::limit(&self.limits, limit)
    }

    /// Runs `inside` on the contents of a container that `depth` others enclose, passing it the
    /// depth of those contents. Every walk over nested values goes through here.
    #[inline(always)]
    pub fn nested<R>(
        &self,
        depth: usize,
        inside: impl FnOnce(usize) -> Result<R, Fault>,
    ) -> Result<R, Fault> {
        Diagnostic::check_limit(&self.limits, Limit::Depth, depth + 1)?;
        if depth < SHALLOW { inside(depth + 1) } else { on_enough_stack(depth + 1, inside) }
    }

    /// Fails unless `value` can be printed within the limits on depth and memory. A value that
    /// shares its parts can be small in the arena and endless to print.
    #[inline]
    pub fn check_result(&self, value: Value<'_>, numbers: Numbers) -> Result<(), Fault> {
        if value.is(Types::CONTAINER) {
            json::check_size(self, value, numbers)?;
        }
        Ok(())
    }

    /// As [`Self::check_result`], and spends the steps of one pass over all that `value` holds.
    #[inline]
    pub fn charge_whole(&self, value: Value<'_>, numbers: Numbers) -> Result<(), Fault> {
        self.charge_text(match value.is(Types::CONTAINER) {
            true => json::check_size(self, value, numbers)?,
            false => value.size(),
        })
    }

    /// Spends the memory for `count` items of type `T`, which the caller then takes from `arena`.
    #[inline]
    fn reserve<T>(&self, count: usize) -> Result<(), Fault> {
        let bytes = (count as u64).saturating_mul(size_of::<T>() as u64);
        match self.bytes_left.get().checked_sub(bytes) {
            Some(left) if u32::try_from(count).is_ok() => {
                self.bytes_left.set(left);
                Ok(())
            }
            _ => Err(self.out_of_memory()),
        }
    }

    #[cold]
    fn out_of_memory(&self) -> Fault {
        self.exceeded(self.bytes_limit.get())
    }

    /// A slice of `count` items in the arena, each made by `item` from its position.
    #[inline]
    pub fn slice<T: Copy>(
        &self,
        count: usize,
        item: impl FnMut(usize) -> T,
    ) -> Result<&mut [T], Fault> {
        Ok(filled(self.room(count)?, item))
    }

    /// A copy of `items` in the arena.
    #[inline]
    pub fn copy<T: Copy>(&self, items: &[T]) -> Result<&mut [T], Fault> {
        self.slice(items.len(), |at| items[at])
    }

    /// Slots for a program's variables. They are part of the program, so no budget pays for them.
    pub fn variables<'a>(&self, count: usize) -> &mut [Value<'a>] {
        let room = self.allocate(count).expect("the system has memory for a program's variables");
        filled(room, |_| Value::UNDEFINED)
    }

    /// Room for `count` items in the arena.
    #[inline(always)]
    pub fn room<T: Copy>(&self, count: usize) -> Result<&mut [MaybeUninit<T>], Fault> {
        self.reserve::<T>(count)?;
        self.allocate(count).ok_or_else(|| self.out_of_memory())
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    #[expect(clippy::mut_from_ref, reason = "each call gives new memory")]
    fn allocate<T: Copy>(&self, count: usize) -> Option<&mut [MaybeUninit<T>]> {
        let first = self.arena.allocate(Layout::array::<T>(count).ok()?)?;
        // SAFETY: the arena gave this much aligned memory to this call alone, until it is reset,
        // which takes `&mut self`.
        Some(unsafe { std::slice::from_raw_parts_mut(first.cast(), count) })
    }

    /// A copy of `text` in the arena.
    #[inline]
    pub fn copy_str(&self, text: &str) -> Result<&str, Fault> {
        let mut copy = TextBuilder::with_capacity(self, text.len())?;
        copy.push(text)?;
        copy.into_str()
    }

    /// A string with a copy of `text`.
    #[inline]
    pub fn string(&self, text: &str) -> Outcome<'_> {
        self.copy_str(text).map(Value::string)
    }

    /// A key with a copy of `text`.
    #[inline]
    pub fn key(&self, text: &str) -> Result<Key<'_>, Fault> {
        Key::new(text).detached().map_or_else(|| self.copy_str(text).map(Key::new), Ok)
    }

    /// An array of `elements`.
    #[inline]
    pub fn array<'a>(&'a self, elements: impl IntoIterator<Item = Value<'a>>) -> Outcome<'a> {
        let elements = elements.into_iter();
        let mut array = ArrayBuilder::with_capacity(self, elements.size_hint().0)?;
        for element in elements {
            array.push(element)?;
        }
        Ok(array.finish())
    }

    /// A copy in the arena of `value` and all that it holds.
    pub fn adopt(&self, value: Value<'_>) -> Outcome<'_> {
        crate::deeper(|| match value.view() {
            View::String(text) => self.string(text),
            View::Range(range) => self.range(range),
            View::Array(elements) => {
                let mut array = ArrayBuilder::with_capacity(self, elements.len())?;
                elements.iter().try_for_each(|element| array.push(self.adopt(*element)?))?;
                Ok(array.finish())
            }
            View::Object(members) => {
                let mut copies = ArrayBuilder::with_capacity(self, members.len())?;
                for member in members {
                    let (key, value) = (self.key(member.name())?, self.adopt(member.value)?);
                    copies.push(Member { key, value })?;
                }
                Ok(Value::object(copies.into_slice()))
            }
            _ => Ok(value.detached().unwrap_or(Value::UNDEFINED)),
        })
    }

    /// A range.
    pub fn range(&self, range: Range) -> Outcome<'_> {
        Ok(Value::range(&self.copy(&[[range.start, range.end]])?[0], range.inclusive))
    }

    /// The value of the member `key` of `object`, if that is an object and has one.
    #[inline(always)]
    pub fn member<'a>(&self, object: Value<'a>, key: Key<'_>) -> Result<Option<Value<'a>>, Fault> {
        let Some(members) = object.as_object() else { return Ok(None) };
        let compared = if object.has_table() { Value::MAX_PROBES } else { usize::MAX };
        let (compared, name_bytes) = (members.len().min(compared), key.as_str().len());
        let bytes = compared.saturating_mul(name_bytes.max(BYTES_PER_STEP));
        if bytes > FREELY_COMPARED_BYTES {
            self.charge_text(bytes / 4)?;
        }
        Ok(object.position_of(key).map(|position| members[position].value))
    }

    /// Among how many members a name of this length can be looked for at the cost of no step.
    pub fn freely_scanned(name_bytes: usize) -> usize {
        FREELY_COMPARED_BYTES / name_bytes.max(BYTES_PER_STEP)
    }

    /// Keeps a failure while native code, which cannot carry one, leaves or finds a handler.
    pub fn park(&self, fault: Fault) {
        self.parked.set(Some(fault));
    }

    /// Takes the failure that was kept.
    pub fn unpark(&self) -> Option<Fault> {
        self.parked.take()
    }
}

/// `room`, with each item made by `item` from its position.
#[inline(always)]
#[allow(unsafe_code)]
fn filled<T>(room: &mut [MaybeUninit<T>], mut item: impl FnMut(usize) -> T) -> &mut [T] {
    room.iter_mut().enumerate().for_each(|(position, slot)| _ = slot.write(item(position)));
    // SAFETY: every item was just written.
    unsafe { room.assume_init_mut() }
}

#[cold]
#[inline(never)]
fn on_enough_stack<R>(depth: usize, inside: impl FnOnce(usize) -> R) -> R {
    crate::deeper(|| inside(depth))
}
