//! A name to look for in a map whose keys are `String`s.

use std::borrow::Borrow;
use std::cmp::Ordering;

/// A `str` that is ordered and hashed as one, but compared inline. Keys are short and most differ
/// in their first byte, so the `memcmp` that `str` calls is most of a B-tree's lookup.
#[derive(Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Probe(str);

impl Probe {
    /// `name` as a probe.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn new(name: &str) -> &Self {
        // SAFETY: the type is transparent, so it has the layout of the `str`.
        unsafe { &*(std::ptr::from_ref(name) as *const Self) }
    }
}

impl Borrow<Probe> for String {
    #[inline(always)]
    fn borrow(&self) -> &Probe {
        Probe::new(self)
    }
}

impl Ord for Probe {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        let (ours, theirs) = (self.0.as_bytes(), other.0.as_bytes());
        match (ours.first(), theirs.first()) {
            (Some(one), Some(other)) if one != other => one.cmp(other),
            _ if ours.len() == theirs.len() && same_short_text(ours, theirs) => Ordering::Equal,
            _ => ours.iter().cmp(theirs),
        }
    }
}

/// Whether two texts of one length are the same and have 2 to 16 bytes.
#[inline(always)]
fn same_short_text(one: &[u8], other: &[u8]) -> bool {
    fn same_ends<const N: usize>(one: &[u8], other: &[u8]) -> bool {
        one.first_chunk::<N>() == other.first_chunk() && one.last_chunk::<N>() == other.last_chunk()
    }
    match one.len() {
        2..4 => same_ends::<2>(one, other),
        4..8 => same_ends::<4>(one, other),
        8..=16 => same_ends::<8>(one, other),
        _ => false,
    }
}

impl PartialOrd for Probe {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn probes_are_ordered_as_their_text() {
        let with_one_changed = |length: usize| {
            (0..=length)
                .map(move |at| (0..length).map(|now| if now == at { 'b' } else { 'a' }).collect())
        };
        let names: Vec<String> = (0..19).flat_map(with_one_changed).chain(["é".into()]).collect();
        for (one, other) in names.iter().flat_map(|one| names.iter().map(move |other| (one, other)))
        {
            assert_eq!(Probe::new(one).cmp(Probe::new(other)), one.cmp(other), "{one} {other}");
        }
    }
}
