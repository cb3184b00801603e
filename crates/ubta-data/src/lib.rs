//! Reads numbers and durations from CSV files and workbooks, as people and spreadsheets save them.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("prices.csv");
//! std::fs::write(&path, "Day;Close\n1;101,5\n2;102,25\n")?;
//! let close = ubta_data::DataFile::new(&path).column("close")?;
//! assert_eq!(close.values(), [101.5, 102.25]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Item | What it is |
//! |---|---|
//! | [`DataFile`] | A file, and how to read what it leaves in doubt |
//! | [`Observations`] | The values read, with an account of the rows left out |
//! | [`Error`], [`Warning`] | Why a file was refused, or may have been misread. `ubta-modelfile` shares them |
//! | [`limits`] | The sizes past which a file is refused |
//!
//! Items that this reference leaves out join ubta's own crates, and may change in any version.

// Bytes become a `grid` of cells by way of `delimited` or `workbook`. `header`, `summary` and `table` find
// the rows of data, `filter` picks among them, and `sample` turns them into values.

#![warn(missing_debug_implementations, unnameable_types)]

mod checks;
mod comparison;
mod dates;
mod delimited;
mod error;
mod file;
mod filter;
mod grid;
mod header;
mod intervals;
pub mod limits;
#[doc(hidden)]
pub mod matrix;
mod name;
mod number;
mod sample;
mod source;
mod summary;
mod table;
#[doc(hidden)]
pub mod text;
mod time;
mod values;
mod warning;
#[doc(hidden)]
pub mod wording;
mod workbook;

pub use error::{Error, ErrorKind, Place};
pub use file::DataFile;
pub use number::DecimalMark;
pub use sample::Observations;
pub use warning::{Warning, WarningKind};
#[doc(hidden)]
pub use {
    comparison::{Comparison, Operand, Operator},
    error::Source,
    filter::{Condition, Filter},
    sample::{Quantity, Request, Unit},
    time::{DateOrder, TwoParts},
};
