//! Data files, as people and spreadsheets save them.
//!
//! Bytes become a `grid` of cells by way of `delimited` or `workbook`. `header`, `summary` and `table`
//! find the rows of data, `filter` picks among them, and `sample` turns them into values.

mod checks;
mod comparison;
mod dates;
mod delimited;
mod filter;
mod grid;
mod header;
mod intervals;
pub(crate) mod matrix;
mod name;
mod number;
mod sample;
mod source;
mod summary;
mod table;
mod time;
mod values;
mod workbook;

use std::path::PathBuf;

pub use number::DecimalMark;
pub use sample::Observations;
pub(crate) use sample::{Quantity, Request, Unit};
pub(crate) use time::{DateOrder, TwoParts};

use crate::Error;

/// A CSV file, other separated text or `.xlsx` workbook to read columns of numbers from.
///
/// The separator, encoding, decimal mark and header row are found from the file. Durations are
/// read as seconds.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("prices.csv");
/// std::fs::write(&path, "Day;Close\n1;101,5\n2;102,25\n")?;
/// let close = ubta_modelfile::DataFile::new(&path).column("close")?;
/// assert_eq!(close.values(), [101.5, 102.25]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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

    /// Reads the column called `name`, in any letter case.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, lacks the column, or has a bad, empty or ambiguous cell in it.
    pub fn column(&self, name: &str) -> Result<Observations, Error> {
        self.request(Some(name)).read()
    }

    /// Reads a file that has one column, with or without a header, or only one column of numbers.
    ///
    /// # Errors
    ///
    /// As for [`column`](Self::column), and if there are several columns.
    pub fn only_column(&self) -> Result<Observations, Error> {
        self.request(None).read()
    }

    fn request(&self, column: Option<&str>) -> Request {
        Request {
            file: self.clone(),
            quantity: Quantity::Column(column.map(str::to_owned)),
            condition: None,
            unit: None,
        }
    }
}
