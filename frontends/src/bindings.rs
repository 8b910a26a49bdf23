//! The names in scope at one point of a program.

/// Names and what they stand for. A later binding hides an earlier one of its name.
pub(crate) struct Bindings<'a, T> {
    stack: Vec<Entry<'a, T>>,
    innermost: foldhash::HashMap<&'a str, usize>,
}

struct Entry<'a, T> {
    name: &'a str,
    meaning: T,
    hides: Option<usize>,
}

impl<'a, T: Copy> Bindings<'a, T> {
    pub fn new() -> Self {
        Self { stack: Vec::new(), innermost: Default::default() }
    }

    pub fn push(&mut self, name: &'a str, meaning: T) {
        let hides = self.innermost.insert(name, self.stack.len());
        self.stack.push(Entry { name, meaning, hides });
    }

    /// Ends the last `count` bindings.
    pub fn pop(&mut self, count: usize) {
        for Entry { name, hides, .. } in self.stack.drain(self.stack.len() - count..).rev() {
            match hides {
                Some(position) => self.innermost.insert(name, position),
                None => self.innermost.remove(name),
            };
        }
    }

    pub fn get(&self, name: &str) -> Option<T> {
        self.innermost.get(name).map(|position| self.stack[*position].meaning)
    }

    /// The innermost names, to suggest; few, so that many mistakes cost little.
    pub fn nearby_names(&self) -> impl Iterator<Item = &'a str> {
        self.stack.iter().rev().take(32).map(|entry| entry.name)
    }
}
