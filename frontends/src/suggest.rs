//! "Did you mean".

/// The one of `known` that `name` most looks like a slip for.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = name.to_lowercase();
    let most_edits = (lower.chars().count() / 3).clamp(1, 3);
    let close = known
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= 2 * most_edits);
    let ranked = close.map(|candidate| {
        let edits = strsim::osa_distance(&lower, &candidate.to_lowercase());
        ((edits, strsim::osa_distance(name, candidate)), candidate)
    });
    // Any one character is one edit from any other.
    let plausible =
        ranked.filter(|((edits, _), _)| *edits <= most_edits && *edits < lower.chars().count());
    plausible.min_by_key(|(rank, _)| *rank).map(|(_, candidate)| candidate)
}

/// The advice for an unknown `name`, if one of `known` is near.
pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    /// No operator has a longer name, and distances cost the product of the lengths.
    const LONGEST: usize = 64;
    (name.len() <= LONGEST)
        .then(|| nearest(name, known))?
        .map(|meant| format!("did you mean `{meant}`?"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_near_name_is_suggested() {
        let known = ["ROUND", "round", "roundup", "and", "+"];
        assert_eq!(nearest("rond", known), Some("round"));
        assert_eq!(nearest("AND", known), Some("and"));
        assert_eq!(nearest("#", known), None);
        assert_eq!(nearest("median", known), None);
    }
}
