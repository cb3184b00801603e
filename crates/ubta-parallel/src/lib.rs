//! Runs [`ubta_core`]'s estimators on all cores. The result has the same bits on any number of them.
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

mod threads;

pub use threads::{Progress, Threads};
