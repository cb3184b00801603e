//! Pieces of messages: the nearest name, lists, and users' text made safe to print.

use crate::Warning;

/// The candidate that `typed` most likely stands for, if any is close.
pub(crate) fn nearest<'a>(
    typed: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    // Edit distance is quadratic, and no name worth suggesting is longer.
    let head = |text: &str| text.chars().take(64).collect::<String>().to_lowercase();
    let typed = head(typed);
    let mut best = None;
    for candidate in candidates {
        let name = head(candidate);
        let mut likeness = strsim::normalized_damerau_levenshtein(&typed, &name);
        if typed.len().min(name.len()) >= 3 && (name.contains(&typed) || typed.contains(&name)) {
            likeness = likeness.max(0.6);
        }
        if likeness >= 0.5 && best.is_none_or(|(most, _)| likeness > most) {
            best = Some((likeness, candidate));
        }
    }
    best.map(|(_, candidate)| candidate)
}

/// Advice for an unknown name: the nearest of `candidates`, or else all of them after `lead`.
pub fn suggest<'a>(
    typed: &str,
    lead: &str,
    candidates: impl IntoIterator<Item = &'a str> + Clone,
) -> String {
    match nearest(typed, candidates.clone()) {
        Some(name) => format!("did you mean {}?", quoted(name)),
        None => format!("{lead} {}", list(candidates)),
    }
}

/// Names in backticks, as a sentence lists them.
pub fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 24;
    let mut names = names.into_iter();
    let mut parts: Vec<_> = names.by_ref().take(SHOWN).map(quoted).collect();
    match names.count() {
        0 => {}
        more => parts.push(format!("{more} more")),
    }
    if parts.is_empty() { "none".to_owned() } else { in_a_list(parts) }
}

/// As in `a, b and c`.
pub fn in_a_list(mut parts: Vec<String>) -> String {
    let last = parts.pop().unwrap_or_default();
    if parts.is_empty() { last } else { format!("{} and {last}", parts.join(", ")) }
}

/// Users' text in backticks, cut short, with control characters spelled out.
pub fn quoted(text: &str) -> String {
    let end = text.char_indices().nth(80).map_or(text.len(), |(at, _)| at);
    let cut = if end < text.len() { "…" } else { "" };
    format!("`{}{cut}`", printable(&text[..end]))
}

/// An error's advice, followed by each warning that the input may have been misread. Those in `noted` are in the
/// advice already, and the others join them.
pub fn with_doubts(
    mut help: Option<String>,
    noted: &mut Vec<Warning>,
    warnings: &[Warning],
) -> Option<String> {
    for warning in warnings {
        if warning.suggests_misreading() && !noted.contains(warning) {
            let lead = help.map(|help| help + ". Also ").unwrap_or_default();
            help = Some(format!("{lead}note the warning [{}]: {warning}", warning.code()));
            noted.push(warning.clone());
        }
    }
    help
}

/// Whether a character controls the display and is not itself shown: a control character, a line break, or a mark that
/// changes the direction of the text around it.
pub fn steers(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text that cannot move a terminal's cursor, change its colours or reverse the text that follows.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        if steers(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// "1 row", "2 rows".
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// How many more rows have the same fault, to append to the message about the first.
pub fn more_like_it(more: usize) -> String {
    match more {
        0 => String::new(),
        1 => " (1 more row is like it)".to_owned(),
        more => format!(" ({more} more rows are like it)"),
    }
}

/// A number to six significant digits.
pub fn figure(x: f64) -> String {
    let rounded: f64 = format!("{x:.5e}").parse().unwrap_or(x);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// Adds those of the `others` that are not said already.
pub fn extend_with_new<T: PartialEq>(said: &mut Vec<T>, others: impl IntoIterator<Item = T>) {
    for other in others {
        if !said.contains(&other) {
            said.push(other);
        }
    }
}

/// "row 5", or "rows 5, 9 and 12". Of many, only the first are named.
pub(crate) fn some_rows(numbers: &[u32]) -> String {
    const NAMED: usize = 20;
    let (mut parts, all) =
        (Vec::from_iter(numbers.iter().take(NAMED).map(u32::to_string)), numbers.len());
    parts.extend((all > parts.len()).then(|| format!("{} more", all - parts.len())));
    format!("{} {}", if all == 1 { "row" } else { "rows" }, in_a_list(parts))
}
