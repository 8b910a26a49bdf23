//! A text that can be looked at a whole window at a time, up to its very end.

/// The bytes in a window.
pub(super) const WINDOW: usize = 32;

pub(super) struct Padded<'a> {
    text: &'a str,
    /// The windows that start before this are within the text.
    whole_before: usize,
    /// The last window of the text, and one of zeros, with which no token starts.
    tail: [u8; 2 * WINDOW],
}

impl<'a> Padded<'a> {
    #[inline(always)]
    pub fn new(text: &'a str) -> Self {
        let mut tail = [0; 2 * WINDOW];
        match text.as_bytes().last_chunk::<WINDOW>() {
            Some(last) => tail[..WINDOW].copy_from_slice(last),
            None => tail[WINDOW - text.len()..WINDOW].copy_from_slice(text.as_bytes()),
        }
        Self { text, whole_before: text.len().saturating_sub(WINDOW), tail }
    }

    #[inline(always)]
    pub fn as_str(&self) -> &'a str {
        self.text
    }

    /// The bytes from `at` on; zeros past the end.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn window(&self, at: usize) -> &[u8; WINDOW] {
        if at < self.whole_before {
            // SAFETY: `whole_before` is a window's length before the end of the text.
            return unsafe { &*self.text.as_ptr().add(at).cast() };
        }
        std::hint::cold_path();
        let left = self.text.len().saturating_sub(at).min(WINDOW);
        self.tail[WINDOW - left..].first_chunk().expect("the tail has a window to spare")
    }
}
