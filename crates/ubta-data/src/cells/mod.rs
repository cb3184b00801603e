//! What the text of one cell means, apart from any file.

pub(crate) mod number;
pub(crate) mod time;

use self::number::Reading;

/// What stands for a formula that was never computed.
pub(crate) const UNCOMPUTED: &str = "#UNCOMPUTED!";
pub(crate) const RECALCULATE: &str = "open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel, \
    Ctrl+Shift+F9 in LibreOffice), and save it again";

#[derive(Clone, Copy, Default)]
pub(crate) struct Cell<'a> {
    pub text: &'a str,
    /// A workbook stored it as a number, so `text` is in Rust's notation whatever the locale.
    pub typed: bool,
}

impl Cell<'_> {
    pub fn number(self) -> Option<Reading> {
        if !self.typed {
            return number::read(self.text);
        }
        let value = Some(self.text.parse().ok().filter(|x: &f64| x.is_finite())?);
        Some(Reading { point: value, comma: value, percent: false })
    }

    /// Whether it looks like a number or a time rather than a name.
    pub fn is_value(self) -> bool {
        number::read(self.text).is_some() || time::is_time(self.text)
    }

    /// Whether it holds a number or a duration, as a cell of data does and a column's name does not.
    pub fn is_amount(self) -> bool {
        self.number().is_some() || time::duration(self.text, None).is_some()
    }
}

/// Whether text is one of the usual ways to write that nothing was observed.
pub(crate) fn is_absent(text: &str) -> bool {
    const WORDS: [&str; 8] = ["", "na", "nan", "nd", "null", "none", "missing", "nv"];
    let is_mark = |c| matches!(c, '.' | '-' | '–' | '—' | '/' | '#' | '<' | '>' | ' ');
    !text.starts_with(char::is_numeric)
        && WORDS.contains(&&*text.to_lowercase().replace(is_mark, ""))
}

/// Whether text stands where a number was not observed, or could not be computed.
pub(crate) fn is_missing(text: &str) -> bool {
    let word = text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let is_error = text.starts_with('#') && text.ends_with(['!', '?']);
    is_error || ["", "inf", "infinity"].contains(&&*word) || is_absent(&word)
}
