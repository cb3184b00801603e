//! A data file, and how to read what it leaves in doubt.

use std::path::{Path, PathBuf};

use crate::{DateOrder, DecimalMark, TwoParts};

/// A CSV file, other separated text or `.xlsx` workbook to read columns of numbers from.
///
/// The separator, encoding, decimal mark and header row are found from the file. Durations are
/// read as seconds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DataFile {
    pub(crate) path: PathBuf,
    pub(crate) sheet: Option<String>,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) two_parts: Option<TwoParts>,
}

impl DataFile {
    /// Names the file. Nothing is read yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            sheet: None,
            decimal_mark: None,
            date_order: None,
            two_parts: None,
        }
    }

    /// The file's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Chooses a workbook's sheet, which is needed only where several have the columns.
    #[must_use]
    pub fn with_sheet(mut self, name: impl Into<String>) -> Self {
        self.sheet = Some(name.into());
        self
    }

    /// Sets the decimal mark, which is needed only where the file leaves `1.234` in doubt.
    #[must_use]
    pub fn with_decimal_mark(mut self, mark: DecimalMark) -> Self {
        self.decimal_mark = Some(mark);
        self
    }

    /// Sets the order of a date's parts and the meaning of `3:20`, where they are given.
    #[doc(hidden)]
    #[must_use]
    pub fn with_time_formats(
        self,
        date_order: Option<DateOrder>,
        two_parts: Option<TwoParts>,
    ) -> Self {
        Self { date_order, two_parts, ..self }
    }
}
