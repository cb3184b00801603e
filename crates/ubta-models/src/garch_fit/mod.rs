//! Fits a GARCH(1,1) to returns by maximum likelihood.

mod likelihood;
mod search;

use self::likelihood::{Likelihood, Parameters};
use crate::error::{finite, require};
use crate::{Distribution, Garch, Result};

/// With fewer returns the likelihood is too flat to say anything about four parameters.
const FEWEST_RETURNS: usize = 30;

/// The maximum-likelihood GARCH(1,1) for returns r = μ + σU, with U standard normal or a standardised t.
///
/// The variance and the squared residual before the first return are both taken to be the mean squared
/// residual, as in Fiorentini, Calzolari and Panattoni (1996). Returns may be on any scale.
///
/// The fit is not forced to have α + β < 1, which would hide that the data show no long-run variance:
/// [`model`](Self::model) then fails. Where α comes out as 0, the fit is a constant variance, with β = 0.
///
/// ```
/// let (mut stream, mut variance) = (ubta_core::Stream::new(1), 1.0f64);
/// let returns = [(); 5000].map(|()| {
///     let shock = variance.sqrt() * stream.normal();
///     variance = 0.1 + 0.2 * shock * shock + 0.7 * variance;
///     shock
/// });
/// let fit = ubta_models::GarchFit::new(&returns)?;
/// assert!((fit.alpha - 0.2).abs() < 0.07);
/// let garch = fit.model()?;
/// # Ok::<(), ubta_models::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GarchFit {
    /// The mean return, μ.
    pub mu: f64,
    /// ω, in the square of the returns' unit.
    pub omega: f64,
    /// α, the weight of the last squared residual.
    pub alpha: f64,
    /// β, the weight of the last variance.
    pub beta: f64,
    /// The log-likelihood, with its constant.
    pub log_likelihood: f64,
    /// γ, the extra weight of a negative residual, if the fit is asymmetric.
    pub gamma: Option<f64>,
    /// The degrees of freedom, if the innovations are t. They are at most 500.
    pub df: Option<f64>,
    /// The variance of the period after the last return, from which a forecast starts.
    pub start: f64,
    /// In the order of [`parameters`](Self::parameters).
    std_errors: [Option<f64>; 6],
}

impl GarchFit {
    /// Fits `returns`, the oldest first.
    ///
    /// # Errors
    ///
    /// If there are fewer than 30, one is not finite, all are equal, or the likelihood has no maximum, as
    /// when the returns end in a long stretch of one value.
    pub fn new(returns: &[f64]) -> Result<Self> {
        Self::of_form(returns, false, false)
    }

    /// The same, with Glosten, Jagannathan and Runkle's γ if it `is_asymmetric`, and t innovations if it `has_t`.
    #[doc(hidden)]
    pub fn of_form(returns: &[f64], is_asymmetric: bool, has_t: bool) -> Result<Self> {
        let (count, expected) = (returns.len(), format_args!("at least {FEWEST_RETURNS}"));
        require(count >= FEWEST_RETURNS, "the number of returns", count, expected)?;
        returns.iter().try_for_each(|&value| finite("a return", value))?;
        let varied = returns.iter().any(|&value| value != returns[0]);
        require(varied, "the variance of the returns", 0, "positive")?;
        let mean = returns.iter().sum::<f64>() / count as f64;
        let variance = returns.iter().map(|r| (r - mean) * (r - mean)).sum::<f64>() / count as f64;
        let (usable, found) = ((1e-200..1e200).contains(&variance), format_args!("{variance:e}"));
        require(usable, "the variance of the returns", found, "from 1e-200 to 1e200")?;

        // The search sees the same numbers whether returns are percentages or fractions.
        let sd = variance.sqrt();
        let scaled: Vec<_> = returns.iter().map(|r| (r - mean) / sd).collect();
        let likelihood = Likelihood { returns: &scaled, is_asymmetric, has_t };
        let best = search::peak(likelihood);

        let least = likelihood.path(&best).map(|(_, variance)| variance).fold(1.0, f64::min);
        let found = "unbounded, since the variance can shrink to 0 on a stretch of equal returns";
        require(least > 1e-12, "the likelihood", found, "bounded")?;
        let per_return = likelihood.cost(&best) + libm::log(std::f64::consts::TAU * variance);
        let last = likelihood.path(&best).last().expect("there are returns");
        let (mut std_errors, units) = (likelihood.std_errors(&best), [sd, variance]);
        std_errors
            .iter_mut()
            .zip(units)
            .for_each(|(error, unit)| *error = error.map(|own| own * unit));
        let Parameters { mu, omega, alpha, beta, gamma, df } = best;
        Ok(Self {
            mu: mean + sd * mu,
            omega: variance * omega,
            alpha,
            beta,
            log_likelihood: -0.5 * count as f64 * per_return,
            gamma: is_asymmetric.then_some(gamma),
            df: has_t.then_some(df),
            start: variance * best.after(last),
            std_errors,
        })
    }

    /// Each parameter that was fitted: its name, its value and its standard error.
    ///
    /// The errors are Bollerslev and Wooldridge's, which for a Gaussian fit hold even if the innovations are not normal.
    /// A parameter at the edge of its range has none, and none has one if the likelihood has no single peak.
    pub fn parameters(&self) -> Vec<(&'static str, f64, Option<f64>)> {
        let names = ["mu", "omega", "alpha", "beta", "gamma", "df"];
        let values = [self.mu, self.omega, self.alpha, self.beta].map(Some).into_iter();
        let all = names.into_iter().zip(values.chain([self.gamma, self.df])).zip(self.std_errors);
        all.filter_map(|((name, value), error)| Some((name, value?, error))).collect()
    }

    /// The fitted process, from its long-run mean.
    ///
    /// # Errors
    ///
    /// If α + β ≥ 1, or the fit is asymmetric. Only a model file runs those.
    pub fn model(&self) -> Result<Garch> {
        self.gamma.iter().try_for_each(|&gamma| require(gamma == 0.0, "gamma", gamma, "0"))?;
        let garch = Garch::new(self.omega, self.alpha, self.beta)?;
        self.df
            .into_iter()
            .try_fold(garch, |own, df| own.with_innovations(Distribution::student_t(df)?))
    }
}
