//! What is known of a process before it runs. Only pilots and checks use it, so it cannot bias an estimate.

use std::ops::Range;
use std::sync::Arc;

use super::Process;
use super::skew::Skew;

/// The default knows nothing, so the pilots look for everything.
#[derive(Clone, Default)]
#[expect(missing_debug_implementations, reason = "a process need not have one")]
pub struct Knowledge {
    /// Copies on shared noise are known to meet, and there is no regime that a short run could miss.
    pub well_behaved: bool,
    /// Whether copies may fail to meet after all, so that a consistent answer may be the best there is.
    pub may_not_meet: bool,
    /// Why its stability is not established, if it is not. It then has an answer only if its copies become exactly
    /// equal, since a measure can look settled while the state grows without end.
    pub unproven_stability: Option<String>,
    /// A period that the model has, or that its author stated.
    pub period: Option<u64>,
    /// Whether that period was stated, and so may be wrong.
    pub period_is_stated: bool,
    /// About how many steps it takes to forget its start, or 0 if that is not known.
    pub relaxation_time: f64,
    /// What slow functions and distributions add to the cost of a step. It is kept apart from `step_cost`, which
    /// sizes blocks, so that changing it changes no saved plan's result.
    pub extra_cost: u64,
    /// How much less a step costs on the latest edition's algorithms.
    pub saved_cost: u64,
    /// The names of the state's variables, in the order of [`Internals::count_apart`](super::Internals::count_apart).
    pub variables: Vec<String>,
    /// In the order of [`Internals::count_branches`](super::Internals::count_branches).
    pub branches: Vec<Branch>,
    /// For each output, how single draws of the noise move its sum. It may be short, or empty.
    pub skews: Vec<Option<Skew>>,
    /// The outputs that provably have every moment.
    pub light_tailed: Vec<usize>,
    /// The outputs that only break others down, as a mean by hour does. They get estimates and checks like any other,
    /// but no control variates, and no run is made longer for their sake. The ranges are in rising order.
    pub details: Vec<Range<usize>>,
    /// For each chain within it, where its outputs' formulas can go two ways, and what probes those places.
    pub forks: Vec<(Vec<Fork>, Arc<Probing>)>,
    /// The part that takes longest to settle, if one is known that a short pilot could miss.
    pub slowest: Option<Slow>,
    /// The fewest steps in which a run draws the rare parts of its noise often enough.
    pub least_steps: f64,
    /// If it can end up in several sets of states that it never leaves, a sentence that names them.
    pub closed_classes: Option<String>,
    /// Whether its state has a counter or a running total that no measure tells apart, and which has no steady state.
    pub has_total: bool,
    /// Whether one huge draw does little harm however large it is, as at a queue with a server to spare.
    pub absorbs_shocks: bool,
}

/// Makes the same chain, with the columns of each [`Fork`] as its outputs.
type Probing = dyn Fn() -> Box<dyn Process> + Send + Sync;

/// A part of a model that is slow to settle.
#[derive(Clone, Debug, PartialEq)]
pub struct Slow {
    /// About its relaxation time. It is infinite if only a lower bound is known.
    pub steps: f64,
    /// A sentence that names it, and says how slow it is.
    pub cause: String,
}

impl Slow {
    /// The slowest of these.
    pub fn slowest(all: impl IntoIterator<Item = Self>) -> Option<Self> {
        all.into_iter().max_by(|a, b| a.steps.total_cmp(&b.steps))
    }
}

/// A place where an output's formula can go two ways, such as a comparison or a `max`.
///
/// Its probe has four columns: the output; 1 where the second way is taken and otherwise 0; what the second way gives
/// less what the first does; and a margin that is positive on the second way, or is 0 throughout if there is none.
#[derive(Clone, Debug)]
pub struct Fork {
    /// Which output.
    pub output: usize,
    /// What holds on each way. One that cannot be rare has none.
    pub ways: [Option<String>; 2],
}

impl Fork {
    /// How many columns its probe has.
    pub const COLUMNS: usize = 4;
}

/// One way that a comparison in a chain's step can go.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Branch {
    /// What holds when it is taken, such as "`u < 1e-5` is true".
    pub text: String,
    /// Whether noise can tip the comparison this way from the states that the chain usually has.
    pub reachable: bool,
    /// About its chance at each step, if that does not depend on the state.
    pub chance: Option<f64>,
}

impl Knowledge {
    /// That of a built-in chain with no hidden regime.
    pub fn well_behaved() -> Self {
        Self { well_behaved: true, ..Self::default() }
    }

    /// The same for a function of the outputs, to which what is known of each does not carry over.
    #[must_use]
    pub fn of_states(self) -> Self {
        let (skews, light_tailed, details, forks) = Default::default();
        Self { skews, light_tailed, details, forks, ..self }
    }

    /// Whether an output is one of the [`details`](Self::details).
    pub(crate) fn is_detail(&self, output: usize) -> bool {
        let next = self.details.partition_point(|own| own.end <= output);
        self.details.get(next).is_some_and(|own| own.contains(&output))
    }
}

/// Those of so many nodes that the `first` lead to, themselves included, in order.
pub fn closure<I: IntoIterator<Item = usize>>(
    count: usize,
    first: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> I,
) -> Vec<usize> {
    let (mut seen, mut open) = (vec![false; count], Vec::from_iter(first));
    while let Some(node) = open.pop() {
        if !std::mem::replace(&mut seen[node], true) {
            open.extend(next(node));
        }
    }
    (0..count).filter(|&node| seen[node]).collect()
}

/// The greatest common divisor, which is the other number if one is 0.
pub fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The longest period that a plan may have. Every run is at least one period long.
pub const MAX_PERIOD: u64 = 1 << 24;

/// The shortest period that is a multiple of both of these, unless it is too long for a plan.
pub fn common_period(a: u64, b: u64) -> Option<u64> {
    (a / gcd(a, b).max(1)).checked_mul(b).filter(|period| (1..=MAX_PERIOD).contains(period))
}
