//! Comparing the names of columns and sheets as people type them.

use crate::text::plain;

pub(crate) fn fold(name: &str) -> String {
    let name = plain(name).to_lowercase();
    name.replace(|c: char| c.is_whitespace() || matches!(c, '_' | '.' | '-'), "")
}

/// Whether two names differ only in letter case and in what parts their words.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    fold(a) == fold(b)
}
