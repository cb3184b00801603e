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

// Data flow one way, and each folder uses only those before it: `cells`, `formats`, `tables`, `columns`, `samples`.

#![warn(missing_debug_implementations, unnameable_types)]

mod cells;
mod columns;
mod error;
mod file;
mod formats;
pub mod limits;
mod samples;
mod tables;
#[doc(hidden)]
pub mod text;
mod warning;
#[doc(hidden)]
pub mod wording;

pub use cells::number::DecimalMark;
pub use error::{Error, ErrorKind, Place};
pub use file::DataFile;
pub use samples::observations::Observations;
pub use warning::{Warning, WarningKind};
#[doc(hidden)]
pub use {
    columns::condition::{Condition, Operand},
    file::flag,
    samples::counts::Counts,
    samples::customers::{Call, CustomerColumns, Customers},
    samples::quantity::{Quantity, Times},
    samples::request::Filter,
};
