//! Plummer's (2015) cut model of HPV prevalence and cervical cancer.

use ubta_core::mcmc::{CoupledKernel, Lagged, NormalStep, Position, RandomWalk, Schedule};
use ubta_core::means::{Function, Nested};
use ubta_core::multilevel::LevelSource;
use ubta_core::{Isa, Stream, math};

use crate::Distribution;
use crate::error::{Result, positive, require};

/// The variance of θ₁'s and θ₂'s normal priors.
const PRIOR_VARIANCE: f64 = 1000.0;

/// One population's data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Population {
    infected: f64,
    surveyed: f64,
    cases: f64,
    /// In thousands.
    years: f64,
}

impl Population {
    /// `infected` of `surveyed` women had the virus, and there were `cases` cancers in `years` woman-years.
    ///
    /// # Errors
    ///
    /// Unless the first three are counts, no more are infected than surveyed, and the years are positive.
    pub fn new(infected: f64, surveyed: f64, cases: f64, years: f64) -> Result<Self> {
        for (name, count) in [("infected", infected), ("surveyed", surveyed), ("cases", cases)] {
            let usable = (0.0..1e15).contains(&count) && count.fract() == 0.0;
            require(usable, name, count, "a whole number from 0 to 10^15")?;
        }
        let expected = format_args!("at most the {surveyed} who were surveyed");
        require(infected <= surveyed, "infected", infected, expected)?;
        positive("years", years)?;
        Ok(Self { infected, surveyed, cases, years: years / 1000.0 })
    }
}

/// A two-stage model in which the second stage may not inform the first.
///
/// The prevalences are φ_d ~ Beta(1 + infected, 1 + surveyed − infected). Given those, cases are Poisson
/// with log-mean λ_d = θ₁ + θ₂φ_d + ln(years/1000), and θ has normal priors with variance 1000.
#[derive(Clone, Debug)]
pub struct Cut {
    populations: Vec<Population>,
    /// For each population, the two gamma distributions whose ratio gives its prevalence.
    gammas: Vec<[Distribution; 2]>,
}

impl Cut {
    /// The model of these populations.
    ///
    /// # Errors
    ///
    /// If there are none.
    pub fn new(populations: &[Population]) -> Result<Self> {
        require(!populations.is_empty(), "the number of populations", 0, "at least 1")?;
        let gammas = populations.iter().map(|&Population { infected, surveyed, .. }| {
            let gamma = |count: f64| Distribution::gamma(1.0 + count, 1.0);
            Ok([gamma(infected)?, gamma(surveyed - infected)?])
        });
        Ok(Self { gammas: gammas.collect::<Result<_>>()?, populations: populations.to_vec() })
    }

    /// The second stage, given an exact draw of the prevalences.
    pub fn draw(&self, stream: &mut Stream) -> CutRegression {
        self.given(self.gammas.iter().map(|gammas| {
            let [infected, clear] = gammas.each_ref().map(|gamma| {
                let mut value = [0.0];
                gamma.fill(stream, &mut value);
                value[0]
            });
            infected / (infected + clear)
        }))
    }

    /// The second stage at the prevalences' means: a typical one, for a pilot.
    pub fn typical(&self) -> CutRegression {
        let mean = |data: &Population| (1.0 + data.infected) / (2.0 + data.surveyed);
        self.given(self.populations.iter().map(mean))
    }

    fn given(&self, prevalences: impl Iterator<Item = f64>) -> CutRegression {
        CutRegression {
            prevalences: prevalences.collect(),
            offsets: self.populations.iter().map(|data| libm::log(data.years)).collect(),
            cases: self.populations.iter().map(|data| data.cases).collect(),
        }
    }

    /// The differences that sum to U = E max_d E[λ_d | φ], and after it to each E λ_d.
    ///
    /// # Errors
    ///
    /// As for [`CutRegression::kernel`].
    pub fn nested(&self, schedule: Schedule) -> ubta_core::Result<impl LevelSource> {
        Nested::new(move |stream: &mut Stream| {
            let regression = self.draw(stream);
            let sampler = Lagged::new(regression.kernel()?, schedule, |theta| [theta[0], theta[1]]);
            Ok((sampler, regression))
        })
    }
}

/// The second stage of a [`Cut`] model: a Poisson regression on given prevalences.
///
/// As a [`Function`], it takes the means of θ₁ and θ₂, and gives max_d λ_d and then each λ_d.
#[derive(Clone, Debug, PartialEq)]
pub struct CutRegression {
    prevalences: Vec<f64>,
    offsets: Vec<f64>,
    cases: Vec<f64>,
}

impl CutRegression {
    /// A random walk on θ's posterior. It starts from one rate for all populations, and its steps have the
    /// shape of the observed information's inverse.
    ///
    /// # Errors
    ///
    /// If the data are so extreme that the density or that shape cannot be computed.
    pub fn kernel(&self) -> ubta_core::Result<impl CoupledKernel<State = Position> + use<>> {
        let moment = |term: fn(f64) -> f64| -> f64 {
            self.cases.iter().zip(&self.prevalences).map(|(cases, &own)| cases * term(own)).sum()
        };
        let (total, first, second) = (moment(|_| 1.0), moment(|x| x), moment(|x| x * x));
        let (a, d) = (total + 1.0 / PRIOR_VARIANCE, second + 1.0 / PRIOR_VARIANCE);
        let scale = 2.38 * 2.38 / 2.0 / (a * d - first * first);
        let proposal =
            NormalStep::with_covariance(&[d, -first, -first, a].map(|entry| entry * scale))?;
        let years: f64 = self.offsets.iter().copied().map(libm::exp).sum();

        let (means, isa) = (Means::new(self), Isa::best());
        let log_density = move |theta: &[f64]| {
            let prior = (theta[0] * theta[0] + theta[1] * theta[1]) / (2.0 * PRIOR_VARIANCE);
            total * theta[0] + first * theta[1] - means.sum(theta, isa) - prior
        };
        RandomWalk::new(log_density, &[libm::log((total + 0.5) / years), 0.0])?
            .with_proposal(proposal)
    }
}

impl Function for CutRegression {
    fn outputs(&self) -> usize {
        1 + self.offsets.len()
    }

    fn apply(&self, theta: &[f64], values: &mut [f64]) {
        let terms = self.prevalences.iter().zip(&self.offsets);
        for (rate, (prevalence, offset)) in values[1..].iter_mut().zip(terms) {
            *rate = theta[0] + theta[1] * prevalence + offset;
        }
        values[0] = values[1..].iter().copied().fold(f64::NEG_INFINITY, f64::max);
    }
}

/// The prevalences and offsets in whole vectors, padded with populations whose mean is zero.
struct Means(Vec<[[f64; 8]; 2]>);

impl Means {
    fn new(regression: &CutRegression) -> Self {
        let pad =
            |values: &[f64], filler| std::array::from_fn(|at| *values.get(at).unwrap_or(&filler));
        let chunks = regression.prevalences.chunks(8).zip(regression.offsets.chunks(8));
        let row = |(slopes, offsets)| [pad(slopes, 0.0), pad(offsets, f64::NEG_INFINITY)];
        Self(chunks.map(row).collect())
    }

    /// Σ exp λ_d.
    fn sum(&self, theta: &[f64], isa: Isa) -> f64 {
        let (intercept, slope) = (theta[0], theta[1]);
        isa.run(
            #[inline(always)]
            || {
                let mut sums = [0.0; 8];
                for [prevalences, offsets] in &self.0 {
                    for lane in 0..8 {
                        sums[lane] +=
                            math::exp(intercept + slope * prevalences[lane] + offsets[lane]);
                    }
                }
                sums.iter().sum()
            },
        )
    }
}
