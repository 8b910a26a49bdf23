//! Results that cost much more to find than to look up.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;

use crate::recipes::Recipe;

const MAX_BYTES: usize = 4 << 20;
const BYTES_PER_ENTRY: usize = 256;

/// A result for each recipe in each situation, which a text describes. It is emptied when it grows
/// large.
pub(super) struct Cache<T> {
    entries: RefCell<HashMap<(Rc<str>, Recipe), T>>,
    bytes: Cell<usize>,
}

impl<T: Clone> Cache<T> {
    pub fn new() -> Self {
        Self { entries: RefCell::default(), bytes: Cell::new(0) }
    }

    pub fn get(&self, situation: &Rc<str>, recipe: &Recipe, compute: impl FnOnce() -> T) -> T {
        let key = (situation.clone(), recipe.clone());
        if let Some(known) = self.entries.borrow().get(&key) {
            return known.clone();
        }
        let result = compute();
        self.bytes.set(self.bytes.get() + situation.len() + BYTES_PER_ENTRY);
        if self.bytes.get() > MAX_BYTES {
            self.entries.take();
            self.bytes.set(0);
        } else {
            self.entries.borrow_mut().insert(key, result.clone());
        }
        result
    }
}
