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
// the rows of data, and `filter` picks among them. `sample` has `values`, `intervals`, `gaps` or `series` turn
// them into `observations`.

#![warn(missing_debug_implementations, unnameable_types)]

mod checks;
mod clock;
mod comparison;
mod dates;
mod delimited;
mod error;
mod fault;
mod file;
mod filter;
mod gaps;
mod grid;
mod header;
mod intervals;
mod levels;
pub mod limits;
#[doc(hidden)]
pub mod matrix;
mod moments;
mod name;
mod number;
mod observations;
mod packed;
mod packing;
mod periods;
mod sample;
mod series;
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
pub use observations::Observations;
pub use warning::{Warning, WarningKind};
#[doc(hidden)]
pub use {
    clock::ClockFormat,
    comparison::{Comparison, Operand, Operator},
    error::Source,
    file::Caller,
    filter::{Condition, Filter},
    moments::When,
    sample::{Quantity, Request, Unit},
    time::{DateOrder, TwoParts},
};
