//! Following brackets and strings through text that arrives in pieces.

/// A place in JSON text, valid or not.
#[derive(Clone, Debug, Default)]
pub(super) struct Nesting {
    /// The next byte to look at.
    pub at: usize,
    /// Just past the last bracket that left none open.
    pub last_closed: usize,
    depth: usize,
    in_string: bool,
}

impl Nesting {
    pub fn starting_at(at: usize) -> Self {
        Self { at, ..Self::default() }
    }

    /// Passes the next comma, blank or closing bracket that comes with no bracket open.
    #[inline]
    pub fn next_outside(&mut self, bytes: &[u8]) -> Option<u8> {
        while let Some(&byte) = bytes.get(self.at) {
            self.at += 1;
            if self.in_string {
                match byte {
                    b'\\' => self.at += 1,
                    // No string has a line break, so an unclosed one does not swallow the rest.
                    b'"' | b'\n' => self.in_string = false,
                    _ => {}
                }
                continue;
            }
            match byte {
                b'"' => self.in_string = true,
                b'{' | b'[' => self.depth += 1,
                b'}' | b']' if self.depth > 1 => self.depth -= 1,
                b'}' | b']' if self.depth == 1 => (self.depth, self.last_closed) = (0, self.at),
                b'}' | b']' | b',' | b' ' | b'\n' if self.depth == 0 => return Some(byte),
                _ => {}
            }
        }
        None
    }

    /// Passes the rest of an element or member, and gives the comma or bracket after it.
    #[inline]
    pub fn next_separator(&mut self, bytes: &[u8]) -> Option<u8> {
        std::iter::from_fn(|| self.next_outside(bytes)).find(|byte| !byte.is_ascii_whitespace())
    }
}
