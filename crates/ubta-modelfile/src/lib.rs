//! Text to model: reads ubta's model files, with their formulas and data.
//!
//! ```
//! use ubta_modelfile::{ErrorKind, ModelFile, Statistic};
//!
//! let text = r#"
//!     [queue]
//!     arrivals = "exponential(rate=0.8)"
//!     service = "exponential(mean=1)"
//!
//!     [measure]
//!     late = "wait > 10"
//! "#;
//! let mut file = ModelFile::parse(text, "desk.toml", ".")?;
//! let model = file.model()?;
//! assert!(matches!(model.measures()[0].statistic(), Statistic::Mean { output: 0 }));
//! assert_eq!(model.process().outputs(), 1); // Any estimator of `ubta_core` takes this.
//!
//! file.set("queue.arrivals.rate", "1.2")?;
//! assert_eq!(file.model().unwrap_err().kind(), ErrorKind::Unstable);
//! # Ok::<(), ubta_modelfile::Error>(())
//! ```
//!
//! | Item | What it is |
//! |---|---|
//! | [`ModelFile`] | Parsed text, which settings can override |
//! | [`Model`] | A process to simulate, its [`Measure`]s, notes and [`Warning`]s |
//! | [`DataFile`] | Columns of numbers from CSV files and workbooks, as people save them |
//! | [`Error`] | A cause, advice, and a [`Place`] in the text |
//! | [`limits`] | The sizes past which input is refused |

#![warn(missing_debug_implementations, unnameable_types)]

mod distribution;
mod document;
mod file;
mod formula;
mod goal;
pub mod limits;
mod measure;
mod model;
mod nature;
mod ops;
mod syntax;

pub use file::ModelFile;
pub use measure::{FunctionOfMeans, Measure, Statistic};
pub use model::Model;
pub use ubta_data::{
    DataFile, DecimalMark, Error, ErrorKind, Observations, Place, Warning, WarningKind,
};
use ubta_data::{text, wording};
#[doc(hidden)]
pub use {
    distribution::{Scheme, StandIn, parse_condition},
    goal::{Choice, Goal, Target, Term, listed_values},
    model::{
        DataSet, Diagram, DiagramStation, Dynamics, Equation, Outputs, Posterior, SimpleTable,
        StepsAhead, Timetable,
    },
    nature::Nature,
};
