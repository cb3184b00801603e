//! How heavy a tail is, from the largest values of long runs.
//!
//! Where P(|f| > x) ≈ x^−α, the logarithm of a long run's peak has a Gumbel distribution. Its standard deviation is
//! π/(α√6), its skewness is 1.14 and its kurtosis is 5.4.

use super::runs::CLEAR;
use crate::warning::HEAVY_INDEX;
use crate::{Error, Moments, Warning};

/// A tail index needs the peaks of at least this many runs.
const FEWEST_PEAKS: u64 = 16;

/// The kurtosis less the squared skewness is 4.1 for that distribution, and 1 for peaks of just two sizes, such as a
/// rare penalty gives. A warning needs the first of these, and a refusal the second.
const SPREAD_OUT: (f64, f64) = (1.5, 2.5);

/// The relative standard error of a tail index is this over the root of the number of peaks.
const RELATIVE_ERROR: f64 = 1.05;

/// Over the range that a run sees, a tail with every moment can look like a power. Down to this index its mean is sound.
const SOUND_IF_LIGHT: f64 = 1.6;

/// The α of these logarithms of peaks, whatever their shape.
pub(crate) fn tail_index(peaks: &Moments) -> f64 {
    std::f64::consts::PI / (6.0 * peaks.variance()).sqrt()
}

/// The same if they have the shape of a power tail's. Those of a rare excess spread as widely, but lean left.
fn of_power_tail(peaks: &Moments, spread_out: f64) -> Option<f64> {
    let (skewness, kurtosis) = (peaks.skewness(), peaks.count() as f64 / peaks.effective_count());
    let fits = skewness > 0.0 && kurtosis - skewness * skewness > spread_out;
    (peaks.count() >= FEWEST_PEAKS && fits).then(|| tail_index(peaks))
}

/// A warning if the variance looks infinite.
pub(crate) fn heavy_tail(peaks: &Moments, output: usize) -> Option<Warning> {
    let tail_index = of_power_tail(peaks, SPREAD_OUT.0)?;
    (tail_index < HEAVY_INDEX).then_some(Warning::HeavyTail { output, tail_index })
}

/// Whether this is such a warning about an output that `is_light` proves it wrong for.
pub(crate) fn is_mistaken(warning: &Warning, is_light: impl Fn(usize) -> bool) -> bool {
    matches!(*warning, Warning::HeavyTail { output, tail_index } if tail_index > SOUND_IF_LIGHT && is_light(output))
}

/// A refusal if the mean is clearly infinite by the peaks of the `parts` of some runs. A lighter tail would give
/// the `whole` runs a higher index.
pub(crate) fn infinite_mean(parts: &Moments, whole: &Moments, output: usize) -> Option<Error> {
    let index = of_power_tail(parts, SPREAD_OUT.1)?;
    let error = |peaks: &Moments| RELATIVE_ERROR / (peaks.count() as f64).sqrt();
    let is_clear =
        index * (1.0 + CLEAR * error(parts)) < 1.0 && tail_index(whole) < 1.0 + error(whole);
    is_clear.then_some(Error::InfiniteMean { output, tail_index: index })
}
