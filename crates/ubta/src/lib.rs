//! Monte Carlo estimates with no bias: steady-state means with no warm-up to guess, each with a confidence
//! interval. This crate is the way in to all of ubta.
//!
//! A model file's outcome, as text, JSON, CSV or a web page:
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("model.toml");
//! # std::fs::write(&path, "[queue]\narrivals = 'exponential(rate=0.5)'\nservice = 'exponential(rate=1)'")?;
//! let file = ubta::ModelFile::read(path)?;
//! let outcome = ubta::run(&file, &ubta::Settings::default())?;
//! println!("{outcome}"); // or to_json(), to_csv() and to_html()
//! let wait = outcome.answer("mean_wait").unwrap().estimate();
//! assert!((wait.value - 1.0).abs() < 4.0 * wait.std_error.unwrap());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | You have | Use |
//! |---|---|
//! | A model file | [`run`] with [`Settings`], or a [`Simulation`] for your own threads, shards and saved plans |
//! | A model file with costs and targets | [`optimize()`] |
//! | A [`Chain`] of your own | [`time_average`], on [`Threads`] |
//! | A queue, a GARCH or an SDE | [`models`], with [`time_average`] or [`multilevel`] |
//! | A log-density | [`mcmc`] |
//! | A function of means, such as a ratio | [`means`], or [`time_average::estimate_function`] |
//! | Another simulator, whose warm-up you must choose | [`bias_profile`] |
//! | A queue's log | [`fit_queue`] |
//! | Returns or prices | [`fit_garch`] |
//!
//! The `examples` folder has a program for most of these. Items that this reference leaves out join ubta's
//! own crates, and may change in any version.

// Data goes one way, and nothing from `problem` on touches a file:
//
//     model file + settings → prepare → study → problem → algorithm → outcome → data_error → render
//
// `optimize` sits above that, and goes through it for each setting that it tries.

#![warn(missing_debug_implementations, unnameable_types)]

mod advice;
mod algorithms;
mod allowance;
mod cluster;
mod data_error;
mod description;
mod differences;
mod draws;
mod error;
mod figure;
mod fit;
mod optimize;
mod outcome;
mod plain;
mod prepare;
mod problem;
mod profile;
#[doc(hidden)]
pub mod render;
mod settings;
mod simulation;
mod status;
mod study;

pub use cluster::merge;
pub use differences::Difference;
pub use draws::Draws;
pub use error::{Error, Result};
#[doc(hidden)]
pub use error::{Spelling, Status};
#[doc(hidden)]
pub use fit::garch::fit_garch_for_python;
pub use fit::garch::{FitSettings, Fitted, Innovations, fit_garch};
#[doc(hidden)]
pub use fit::queue::fit_queue_on;
pub use fit::queue::{LogSettings, QueueFit, fit_queue};
#[doc(hidden)]
pub use optimize::optimize_watched;
pub use optimize::{Optimum, Target, Verdict, optimize, optimize_on};
pub use outcome::{Answer, IntervalAnswer, Outcome};
pub use profile::{Profile, bias_profile};
pub use settings::{
    Controls, DataError, LevelFamily, Method, Sampling, Settings, Splitting, Variation,
};
pub use simulation::{Simulation, run};
pub use study::Notice;
pub use ubta_core::{
    Agreement, Chain, Confidence, Context, Driver, Error as CoreError, Estimate, Isa, Lanes,
    Moments, Output, Precision, Process, RegressorLayout, Regressors, Report, Request,
    SamplerChoice, SeparateNoise, Serial, Side, Stage, Stream, Warning, Word, math, mcmc, means,
    multilevel, rand, relative_distance, splitting, time_average,
};
pub use ubta_modelfile::ModelFile;
pub use ubta_parallel::Threads;
pub use {
    ubta_data as data, ubta_modelfile as modelfile, ubta_models as models,
    ubta_parallel as parallel,
};
