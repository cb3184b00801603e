//! Runs [`ubta_core`]'s estimators on all cores, across restarts and on clusters. The result always
//! has the same bits.
//!
//! ```
//! use ubta_core::{Chain, Serial, Stream, time_average::Plan};
//! use ubta_parallel::Threads;
//!
//! struct Coin;
//!
//! impl Chain for Coin {
//!     type State = bool;
//!     type Noise = bool;
//!     fn start(&self) -> bool { false }
//!     fn draw(&self, stream: &mut Stream) -> bool { stream.uniform() < 0.5 }
//!     fn step(&self, state: &mut bool, noise: &bool) { *state = *noise }
//! }
//!
//! let (heads, plan) = (Coin.measure(|&heads| heads), Plan::lr(100, 1, 10_000)?);
//! assert_eq!(plan.run(&heads, &Threads::all())?, plan.run(&heads, &Serial)?);
//! # Ok::<(), ubta_core::Error>(())
//! ```
//!
//! | Item | For |
//! |---|---|
//! | [`Threads`] | The cores of one machine, with progress and cancellation |
//! | [`Checkpoint`] | A run that may be killed, and resumed |
//! | [`Shard`], [`Merged`] | A job array, and its result |
//! | `Mpi` | The ranks of an MPI job, with the feature `mpi` |
//! | [`save_plan`], [`load_plan`] | A plan in a file |
//! | [`Run`] | What tells one run's files from another's |
//!
//! Each driver serves every family of estimator. None installs a signal handler: set the flag of
//! [`Threads::with_cancel`] from your own.
//!
//! Items that this reference leaves out join ubta's own crates, and may change in any version.

#![warn(missing_debug_implementations)]

mod checkpoint;
mod deal;
mod engine;
mod merged;
mod part;
#[cfg(feature = "mpi")]
mod ranks;
mod saved;
mod shard;
mod threads;

pub use checkpoint::Checkpoint;

pub use engine::Engine;
pub use merged::Merged;
pub use part::Part;
#[cfg(feature = "mpi")]
pub use ranks::Mpi;
pub use saved::{Run, SavedPlan, load_plan, save_plan};
pub use shard::Shard;
pub use threads::{Progress, Threads};
#[doc(hidden)]
pub use {
    deal::deal,
    saved::{check_plan_path, write_whole},
};
