//! The maximal coupling of any two distributions, by rejection.

use crate::{Error, Result, Stream};

/// With normalised densities, a call passes n tries with probability below 1/(e·n).
const MAX_TRIES: u64 = 1 << 26;

/// A distribution that can be sampled, with a density.
pub trait Law {
    /// What it draws.
    type Value: Clone;

    /// Draws a value.
    fn sample(&self, stream: &mut Stream) -> Self::Value;

    /// The logarithm of the density or mass there, with its normalising constant. A constant that two
    /// coupled distributions share may be left out of both.
    fn log_density(&self, value: &Self::Value) -> f64;
}

/// Draws from both distributions at once, so that the values are equal as often as they can be: with probability
/// one less the total-variation distance. It takes two draws on average.
///
/// # Errors
///
/// If the densities' ratio is NaN, or no draw is accepted in 2²⁶ tries, as when they are not normalised.
pub fn maximal<V: Clone>(
    first: &impl Law<Value = V>,
    second: &impl Law<Value = V>,
    stream: &mut Stream,
) -> Result<(V, V)> {
    let excess = |value: &V| {
        let excess = first.log_density(value) - second.log_density(value);
        if excess.is_nan() {
            return Err(Error::LogDensity {
                value: excess,
                at: "a draw of a coupled law".into(),
                point: Vec::new(),
            });
        }
        Ok(excess)
    };
    let value = first.sample(stream);
    if excess(&value)? <= stream.exponential() {
        return Ok((value.clone(), value));
    }
    for _ in 0..MAX_TRIES {
        let other = second.sample(stream);
        if -excess(&other)? > stream.exponential() {
            return Ok((value, other));
        }
    }
    let found = format_args!("below the first at all of {MAX_TRIES} draws");
    Err(Error::parameter("the second law's density", found, "normalised like the first"))
}
