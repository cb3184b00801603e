//! What an estimator takes: a chain with its measures, which makes blocks of lanes.

use std::sync::Arc;

use super::regressors::Centred;
use super::{Knowledge, Lanes, RegressorLayout, Source};
use crate::{Isa, Stream};

/// A chain together with what is measured on it: the thing that an estimator takes.
///
/// [`Chain::measure`](crate::Chain::measure) makes one from scalar code. Implement it yourself only
/// to control the layout of a block, as a chain does whose state has a length known at run time.
pub trait Process: Sync {
    /// How many numbers are measured at each step.
    fn outputs(&self) -> usize;

    /// A block of `width` lanes, with both copies in each at the start.
    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_>;

    /// Roughly how many times dearer a step is than a simple scalar chain's. It sizes blocks and
    /// default budgets, so it must not depend on the machine.
    fn step_cost(&self) -> u64 {
        1
    }

    /// The fewest lanes that fill its vectors, for a process whose steps are dear and yet run side by side. Dear steps
    /// otherwise get narrow blocks. It is a power of two, and must not depend on the machine.
    fn least_width(&self) -> usize {
        1
    }

    /// What is known of it before it runs.
    #[doc(hidden)]
    fn knowledge(&self) -> Knowledge {
        Knowledge::default()
    }

    /// If it is a sweep, its settings in groups with about this step cost at most. On the same stream, a group has the
    /// same noise as in the whole.
    #[doc(hidden)]
    fn groups(&self, _most_cost: u64) -> Vec<Box<dyn Process + '_>> {
        Vec::new()
    }
}

macro_rules! through_pointer {
    ($($pointer:ty),+) => {$(
        #[deny(clippy::missing_trait_methods)]
        impl<P: Process + ?Sized> Process for $pointer where Self: Sync {
            fn outputs(&self) -> usize {
                P::outputs(self)
            }

            fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
                P::lanes(self, width, isa)
            }

            fn step_cost(&self) -> u64 {
                P::step_cost(self)
            }

            fn least_width(&self) -> usize {
                P::least_width(self)
            }

            fn knowledge(&self) -> Knowledge {
                P::knowledge(self)
            }

            fn groups(&self, most_cost: u64) -> Vec<Box<dyn Process + '_>> {
                P::groups(self, most_cost)
            }
        }
    )+};
}

through_pointer!(&P, Box<P>, Arc<P>);

/// A process, with a function that gives what is known of it.
#[derive(Debug)]
pub struct Known<P, F>(pub P, pub F);

#[deny(clippy::missing_trait_methods)]
impl<P: Process, F: Fn() -> Knowledge + Sync> Process for Known<P, F> {
    fn outputs(&self) -> usize {
        self.0.outputs()
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        self.0.lanes(width, isa)
    }

    fn step_cost(&self) -> u64 {
        self.0.step_cost()
    }

    fn least_width(&self) -> usize {
        self.0.least_width()
    }

    fn knowledge(&self) -> Knowledge {
        self.1()
    }

    fn groups(&self, most_cost: u64) -> Vec<Box<dyn Process + '_>> {
        self.0.groups(most_cost)
    }
}

/// Whether the process draws any noise. Drawing cannot see the state, so one step tells.
pub fn is_random(process: &dyn Process) -> bool {
    let mut stream = Stream::new(0);
    process.lanes(1, stream.isa()).draw(&mut stream, 1);
    stream.uniform() != Stream::new(0).uniform()
}

impl RegressorLayout {
    /// For a process that records so many features, and then so many noise variables with a mean of zero.
    ///
    /// With no noise variable it gets no control variates.
    pub fn new(process: &dyn Process, features: usize, noise: usize) -> Self {
        let noise = vec![Arc::new(Centred) as _; noise];
        Source::new(features, noise, process.step_cost()).layout(process.outputs())
    }

    /// That of this process's lanes.
    pub(crate) fn of(process: &dyn Process) -> Self {
        let mut lanes = process.lanes(1, Isa::best());
        lanes.regressors().map(|regressors| regressors.layout()).unwrap_or_default()
    }
}

impl Knowledge {
    /// The cost of a step in an automatic plan, which sizes default budgets and pilots.
    #[doc(hidden)]
    pub fn cost_of(&self, process: &dyn Process) -> u64 {
        process.step_cost().saturating_sub(self.saved_cost).max(1)
    }
}
