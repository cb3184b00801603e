//! Hamiltonian Monte Carlo for a log-density that is a closure.

use std::fmt;
use std::ops::Deref;

use super::chains::{Chains, Landscape, lane};
use super::metric::{Metric, Whitening};
use super::pairs::Read;
use super::transition::Transition;
use super::{Brief, Gradient, Kernel, least_values, step_cost};
use crate::error::{point, require};
use crate::mcmc::draws::by_lane;
use crate::mcmc::{CoupledKernel, Details, Survey};
use crate::means;
use crate::pilot::Ledger;
use crate::{Driver, Error, Isa, Output, Report, Request, Result, Stream};

/// The leapfrog steps of a trajectory, and their size, until a pilot has fitted them.
const UNFITTED: (u64, f64) = (10, 0.1);

/// Hamiltonian Monte Carlo, coupled. It suits a smooth density of more than a few variables.
///
/// A step is a trajectory, whose momentum two copies share, and then one Langevin proposal, which can make them equal.
///
/// ```
/// use ubta_core::mcmc::Hamiltonian;
/// use ubta_core::{Request, Serial};
///
/// // Forty independent normals, with the means 1, 2, 3 and so on.
/// let log_density = |x: &[f64], gradient: &mut [f64]| {
///     (1..).zip(x).zip(gradient).fold(0.0, |sum, ((mean, x), slope)| {
///         *slope = f64::from(mean) - x;
///         sum - 0.5 * *slope * *slope
///     })
/// };
/// let sampler = Hamiltonian::new(log_density, &[0.0; 40])?.with_controls();
/// let last = sampler.estimate(|x| x[39], &Request::default(), &Serial)?.estimates[0];
/// assert!((last.value - 40.0).abs() < 4.0 * last.std_error.unwrap());
/// # Ok::<(), ubta_core::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias("HMC", "NUTS"))]
pub struct Hamiltonian<F> {
    target: Closure<F>,
    whitening: Whitening,
    /// A chain starts from one of these lanes, at random.
    starts: Chains,
    leaps: (u64, f64),
    has_controls: bool,
}

/// The state of a [`Hamiltonian`] chain. It dereferences to its coordinates.
#[derive(Clone)]
pub struct Phase(Chains, Box<Transition>);

impl Deref for Phase {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0.points
    }
}

impl PartialEq for Phase {
    fn eq(&self, other: &Self) -> bool {
        self.0.agrees(&other.0, 0)
    }
}

impl fmt::Debug for Phase {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Phase").field(&&self[..]).finish()
    }
}

#[derive(Clone)]
struct Closure<F>(F, usize);

impl<F: Fn(&[f64], &mut [f64]) -> f64 + Sync> Gradient for Closure<F> {
    fn dimension(&self) -> usize {
        self.1
    }

    fn evaluate(
        &self,
        _: Isa,
        points: &[f64],
        gradient: &mut [f64],
        mut log_density: Option<&mut [f64]>,
    ) {
        let (lanes, mut slopes) = (points.len() / self.1, vec![0.0; self.1]);
        for own in 0..lanes {
            slopes.fill(0.0);
            let value = self.0(&Vec::from_iter(lane(points, lanes, own)), &mut slopes);
            means::row(gradient, lanes, own).zip(&slopes).for_each(|(to, from)| *to = *from);
            log_density.iter_mut().for_each(|all| all[own] = value);
        }
    }

    fn cost(&self) -> u64 {
        32 + 4 * self.1 as u64
    }
}

impl<F: Fn(&[f64], &mut [f64]) -> f64 + Sync> Hamiltonian<F> {
    /// The sampler for a function that returns the log-density at a point, and fills in its gradient, which starts at
    /// zero. The log-density may lack its constant, and is −∞ outside the support.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, or the log-density or its gradient is not finite there.
    pub fn new(log_density: F, start: &[f64]) -> Result<Self> {
        require(!start.is_empty(), "the dimension", 0, "at least 1")?;
        require(start.iter().all(|own| own.is_finite()), "the start", point(start), "finite")?;
        let (target, factor) = (Closure(log_density, start.len()), vec![1.0; start.len()]);
        let whitening = Whitening::new(Metric { centre: start.to_vec(), factor });
        let landscape = Landscape { target: &target, whitening: &whitening, isa: Isa::best() };
        let starts = Chains::at(landscape, &[vec![0.0; start.len()]]);
        starts.require_finite(&target, 0)?;
        Ok(Self { target, whitening, starts, leaps: UNFITTED, has_controls: false })
    }

    /// The same sampler, whose [`estimate`](Self::estimate) takes the gradient as a control variate.
    ///
    /// That is unbiased only if the gradient is exact and the density is continuous everywhere. So it may have no edge
    /// at which it is positive: make such a variable a logarithm.
    #[must_use]
    pub fn with_controls(self) -> Self {
        Self { has_controls: true, ..self }
    }

    /// Fits the metric, the step and the length of a trajectory, and moves the start to where the pilot's chains ended.
    /// Returns the gradients that it took. The kernel is fixed afterwards, so this adds no bias.
    ///
    /// # Errors
    ///
    /// As for [`RandomWalk::tune`](crate::mcmc::RandomWalk::tune), if the gradient is not finite where the density is
    /// positive, and if pairs of chains do not meet.
    pub fn tune(&mut self, request: &Request, driver: &dyn Driver) -> Result<u64> {
        let mut ledger = Ledger::open(request, step_cost(&self.target), driver)?;
        let survey = self.survey((1, &|_, _, _| ()), &mut ledger)?;
        let leapfrog = survey.hamiltonian.ok_or_else(Error::foreign_tuning)?;
        let starts = leapfrog.metric.whiten(&survey.starts);
        (self.whitening, self.leaps) =
            (Whitening::new(leapfrog.metric), (leapfrog.leaps, leapfrog.size));
        self.starts = Chains::at(self.landscape(Isa::best()), &starts);
        Ok(ledger.spent())
    }

    /// Runs the pilots, and then estimates the mean of `measure` without bias. A step is one gradient.
    ///
    /// # Errors
    ///
    /// As for [`tune`](Self::tune) and [`mcmc::estimate`](crate::mcmc::estimate).
    pub fn estimate<O: Output>(
        &self,
        measure: impl Fn(&[f64]) -> O + Sync,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Report<Details>> {
        let (measure, dimension) = (&measure, self.target.1);
        let read = move |_, points: &[f64], values: &mut [f64]| {
            by_lane(dimension, points, values, |at, own| {
                let measured = measure(at);
                (0..O::COUNT).for_each(|output| own[output] = measured.get(output));
            });
        };
        let mut ledger = Ledger::open(request, step_cost(&self.target), driver)?;
        let survey = self.survey((O::COUNT, &read), &mut ledger)?;
        let Survey {
            starts, schedule, hamiltonian: Some(leapfrog), meetings: Some(meetings), ..
        } = &survey
        else {
            return Err(Error::foreign_tuning());
        };
        let kernel = Kernel::new(&self.target, leapfrog, starts)?;
        let columns = Vec::from_iter((0..O::COUNT).map(Some));
        let routine = kernel.values(*schedule, (O::COUNT, Box::new(read)), &columns);
        ledger.least_values =
            least_values(*schedule, leapfrog.gradients() * step_cost(&self.target));
        let tuning = ledger.rest(|rest| means::Tuning::on(&routine, 0, rest))?;
        let choices = [("sampler", survey.choices())];
        let mut report = tuning.run_with(&routine, &choices, driver)?.after_pilot(survey.steps);
        survey.warnings.iter().for_each(|own| report.warn(own.clone()));
        Ok(report.map_details(|sample| Details {
            meetings: meetings.clone(),
            schedule: *schedule,
            sample,
        }))
    }

    fn survey(&self, outputs: (usize, &Read), ledger: &mut Ledger) -> Result<Survey> {
        let has_controls = self.has_controls && !ledger.request.no_controls;
        let brief = Brief {
            target: &self.target,
            start: &self.starts.point(0),
            outputs,
            may_control: &|_| has_controls,
            describe: &|variable, value| (format!("x[{variable}]"), value),
            least_draws: 0.0,
        };
        brief.survey(ledger)
    }

    fn landscape(&self, isa: Isa) -> Landscape<'_> {
        Landscape { target: &self.target, whitening: &self.whitening, isa }
    }
}

impl<F> fmt::Debug for Hamiltonian<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Hamiltonian").field("leaps", &self.leaps).finish_non_exhaustive()
    }
}

impl<F: Fn(&[f64], &mut [f64]) -> f64 + Sync> CoupledKernel for Hamiltonian<F> {
    type State = Phase;

    fn start(&self, stream: &mut Stream) -> Result<Phase> {
        let chain = self.starts.picked(&[stream.word().index(self.starts.lanes as u32)]);
        Ok(Phase(chain, Box::new(Transition::new(self.target.1, 1, self.leaps))))
    }

    fn step(&self, Phase(chain, transition): &mut Phase, stream: &mut Stream) -> Result<()> {
        transition.run(self.landscape(stream.isa()), chain, None, stream).map(drop)
    }

    fn coupled_step(&self, a: &mut Phase, b: &mut Phase, stream: &mut Stream) -> Result<()> {
        a.1.run(self.landscape(stream.isa()), &mut a.0, Some(&mut b.0), stream).map(drop)
    }

    fn step_cost(&self) -> u64 {
        (self.leaps.0 + 1) * (step_cost(&self.target) + 8 * self.whitening.cost())
    }
}
