//! An error as the terminal shows it.

use ubta::modelfile::Place;
use unicode_width::UnicodeWidthStr;

use ubta::Error;
use ubta::data::wording::printable;

/// How many characters are shown before the place, of it, and after it. A line may be of any length.
const SHOWN: usize = 60;

/// What follows "error: ".
pub fn diagnostic(error: &Error) -> String {
    let mut text = printable(error.message()) + "\n";
    if let Some(place) = error.place() {
        text += &format!("  at {}\n", printable(&place.to_string()));
        text += &excerpt(place).unwrap_or_default();
    }
    if let Some(help) = error.help() {
        text += &format!("help: {}\n", printable(help));
    }
    text
}

/// The line where the place starts, with a mark under it.
fn excerpt(place: &Place) -> Option<String> {
    let (source, span) = (place.text(), place.span());
    let before = source.get(..span.start)?.rsplit('\n').next()?;
    let rest = source.get(span.start..)?.split('\n').next()?;
    let (marked, after) = rest.split_at_checked(span.len().min(rest.len()))?;
    let head = |text: &str| match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    };
    let before = match before.char_indices().nth_back(SHOWN) {
        Some((start, _)) => format!("…{}", &before[start..]),
        None => before.to_owned(),
    };
    let [before, marked, after] =
        [before, head(marked), head(after)].map(|part| printable(&part.replace('\t', " ")));
    let (indent, mark) = (" ".repeat(before.width()), "^".repeat(marked.width().max(1)));
    Some(format!("  | {before}{marked}{after}\n  | {indent}{mark}\n"))
}
