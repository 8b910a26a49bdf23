//! Words for messages: the name that was probably meant, and plurals.

/// The one of `known` that is most like `name`, and how alike they are, from 0 to 1.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<(&'a str, f64)> {
    // Distances cost the product of the lengths.
    let plain = |name: &str| name.chars().take(64).flat_map(char::to_lowercase).collect::<String>();
    let name = plain(name);
    let likeness = |known| (known, strsim::normalized_damerau_levenshtein(&name, &plain(known)));
    known.into_iter().map(likeness).reduce(|best, next| if next.1 > best.1 { next } else { best })
}

/// Advice, if one of `known` looks like what `name` was meant to be.
pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let (meant, _) = nearest(name, known).filter(|(_, likeness)| *likeness >= 0.6)?;
    Some(format!("did you mean `{meant}`?"))
}

/// `1 record`, `2 records`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
