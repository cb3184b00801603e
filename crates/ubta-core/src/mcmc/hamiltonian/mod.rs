//! Coupled Hamiltonian Monte Carlo.
//!
//! | File | Its one job |
//! |---|---|
//! | `chains`, `leapfrog`, `transition` | Chains on vector lanes, and their coupled move |
//! | `metric`, `matrix` | The change of variables that makes a target round |
//! | `adapt`, `scouts`, `controls`, `pilot` | The pilots |
//! | `kernel`, `pairs` | What those chose, and the estimator |
//! | `front` | The sampler for a closure |

mod adapt;
mod chains;
mod controls;
mod front;
mod kernel;
mod leapfrog;
mod matrix;
mod metric;
mod pairs;
mod pilot;
mod scouts;
mod transition;

pub use front::{Hamiltonian, Phase};
pub(super) use kernel::Kernel;
pub use kernel::Leapfrog;
pub(super) use pilot::{Brief, least_values};

use crate::Isa;

/// How many pairs run side by side. Saved runs depend on it.
const LANES: usize = 8;

/// With more variables than this, the metric is diagonal and there are no control variates. Fitting either takes their
/// cube in time.
const DENSE: usize = 256;

/// A log-density with its gradient, at many points at once. Each vector has a row of lanes for each variable.
pub trait Gradient: Sync {
    /// How many variables it has.
    fn dimension(&self) -> usize;

    /// Fills in the gradient at each lane's point, and the log-density if that is wanted. A point's results may not
    /// depend on its lane, nor on the others.
    fn evaluate(
        &self,
        isa: Isa,
        points: &[f64],
        gradient: &mut [f64],
        log_density: Option<&mut [f64]>,
    );

    /// Whether the density is known to fall to 0 somewhere. Otherwise it may do so only by an overflow.
    fn has_walls(&self) -> bool {
        false
    }

    /// What one point costs, in steps of a simple chain.
    fn cost(&self) -> u64;
}

/// What a leapfrog step of one chain costs, but for a dense metric.
pub(super) fn step_cost(target: &dyn Gradient) -> u64 {
    8 + target.dimension() as u64 + target.cost()
}
