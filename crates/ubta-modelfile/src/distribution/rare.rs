//! Parts of a distribution that matter much and are seldom drawn.

use super::DistributionSpec;
use super::arguments::Arguments;
use crate::{Error, Warning, WarningKind, wording::figure};

/// A run that stops at the default precision can be too short to show anything this rare.
const RARE: f64 = 1e-4;
/// The share of the variance from which such a part matters.
const LARGE: f64 = 0.05;

/// A run must draw it this often. Pilots take a part of a budget, so the warning advises twice the steps of that.
const HITS: f64 = 100.0;

/// The most extreme phases or values of a distribution.
pub(crate) struct RarePart {
    probability: f64,
    /// Of the distribution's variance.
    share: f64,
}

struct Phase {
    probability: f64,
    mean: f64,
    variance: f64,
}

impl Phase {
    fn square(&self, centre: f64) -> f64 {
        self.variance + (self.mean - centre) * (self.mean - centre)
    }
}

/// The mean and the variance of all the phases together.
fn moments(phases: &[Phase]) -> (f64, f64) {
    let total: f64 = phases.iter().map(|phase| phase.probability).sum();
    let mean = phases.iter().map(|phase| phase.probability * phase.mean).sum::<f64>() / total;
    (mean, phases.iter().map(|phase| phase.probability * phase.square(mean)).sum())
}

impl RarePart {
    pub fn probability(&self) -> f64 {
        self.probability
    }

    /// The rare and large part, if any, of a distribution whose arguments have been found valid. `parts` are a
    /// mixture's.
    pub(super) fn of(
        name: &str,
        a: &mut Arguments<'_>,
        parts: &[DistributionSpec],
    ) -> Result<Option<Self>, Error> {
        let atom = |(probability, mean)| Phase { probability, mean, variance: 0.0 };
        let coin = |p: f64| [(1.0 - p, 0.0), (p, 1.0)].map(atom).into();
        let phases = match name {
            "discrete" => {
                a.numbers("probs")?.into_iter().zip(a.numbers("values")?).map(atom).collect()
            }
            "hyperexponential" => {
                let phase = |(probability, rate): (f64, f64)| Phase {
                    probability,
                    mean: 1.0 / rate,
                    variance: 1.0 / (rate * rate),
                };
                a.numbers("probs")?.into_iter().zip(a.numbers("rates")?).map(phase).collect()
            }
            "mixture" => return Ok(Self::of_mixture(&a.numbers("probs")?, parts)),
            "bernoulli" => coin(a.number("p")?),
            "poisson" if a.number("mean")? <= RARE => coin(a.number("mean")?),
            _ => return Ok(None),
        };
        Ok(Self::among(phases))
    }

    /// A rare law among them, or else the rare part of one.
    fn of_mixture(probabilities: &[f64], parts: &[DistributionSpec]) -> Option<Self> {
        let parts = probabilities.iter().zip(parts).filter(|own| *own.0 > 0.0);
        let phase =
            |(&probability, DistributionSpec { distribution, .. }): (&f64, &DistributionSpec)| {
                Phase { probability, mean: distribution.mean(), variance: distribution.variance() }
            };
        let phases = Vec::from_iter(parts.clone().map(phase));
        let (_, variance) = moments(&phases);
        let within = |(chance, part): (&f64, &DistributionSpec)| {
            let own = part.rare_part.as_ref()?;
            let share = own.share * chance * part.distribution.variance() / variance;
            (share >= LARGE).then_some(Self { probability: chance * own.probability, share })
        };
        Self::among(phases).or_else(|| parts.clone().find_map(within))
    }

    fn among(mut phases: Vec<Phase>) -> Option<Self> {
        let (mean, variance) = moments(&phases);
        let square = |phase: &Phase| phase.square(mean);
        phases.sort_by(|a, b| square(b).total_cmp(&square(a)));
        let mut part = Self { probability: 0.0, share: 0.0 };
        for phase in &phases {
            part.probability += phase.probability;
            part.share += phase.probability * square(phase) / variance;
            if part.share >= LARGE {
                return (part.probability <= RARE).then_some(part);
            }
        }
        None
    }

    /// The warning for the distribution that the file calls `key`, of which a step makes about so many draws.
    pub fn warning(&self, key: &str, per_step: f64) -> Warning {
        let draws = (1.0 / self.probability).round();
        let steps = (HITS * draws / per_step).ceil();
        let message = format!(
            "{key}: {:.0}% of its variance comes from one draw in {}. A run that meets few of those \
             draws looks settled, and its interval is then too narrow. Give about {} steps",
            100.0 * self.share,
            figure(draws),
            figure(2.0 * steps)
        );
        Warning::new(WarningKind::RarePhase, message).below(steps as u64)
    }
}
