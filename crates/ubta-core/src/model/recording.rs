//! Records the regressors of a scalar [`Chain`].

use std::any::TypeId;

use super::agreement::coordinates;
use super::{Chain, Output, Source};

/// Of a long state, only so many coordinates are features by default.
const MOST_COORDINATES: usize = 8;

/// How many numbers a function returns. It is not called.
#[inline(always)]
fn count<O: Output>(_: impl FnOnce() -> O) -> usize {
    O::COUNT
}

pub(super) fn feature_count<C: Chain>(chain: &C) -> usize {
    let start = chain.start();
    match count(|| chain.control_features(&start)) {
        0 => coordinates(&start).map_or(0, <[_]>::len).min(MOST_COORDINATES),
        own => own,
    }
}

pub(super) fn source<C: Chain>(chain: &C) -> Source {
    let (start, noise) = (chain.start(), C::Noise::default());
    let variables = 0..count(|| chain.centred_noise(&start, &noise));
    let noise = variables.map(|index| chain.noise_distribution(index)).collect();
    Source::new(feature_count(chain), noise, chain.step_cost())
}

/// Writes the features of some neighbouring lanes from `start` on, in columns of `len`.
#[inline(always)]
pub(super) fn features<C: Chain, const N: usize>(
    chain: &C,
    states: &[C::State; N],
    (columns, len): (&mut [f64], usize),
    start: usize,
) {
    let own = count(|| chain.control_features(&states[0]));
    // A `Vec` may change its length. The start fixed the number of columns, and a coordinate that is missing is 0.
    let by_default = match TypeId::of::<C::State>() == TypeId::of::<Vec<f64>>() {
        true => columns.len() / len,
        false => coordinates(&states[0]).map_or(0, <[_]>::len),
    };
    for index in 0..if own > 0 { own } else { by_default } {
        let mut row = [0.0; N];
        for (slot, state) in row.iter_mut().zip(states) {
            *slot = match own {
                0 => coordinates(state).and_then(|all| all.get(index)).copied().unwrap_or(0.0),
                _ => chain.control_features(state).get(index),
            };
        }
        columns[index * len + start..][..N].copy_from_slice(&row);
    }
}

/// The same for their centred noise.
#[inline(always)]
pub(super) fn noise<C: Chain, const N: usize>(
    chain: &C,
    (states, noise): (&[C::State; N], &[C::Noise; N]),
    (columns, len): (&mut [f64], usize),
    start: usize,
) {
    for index in 0..count(|| chain.centred_noise(&states[0], &noise[0])) {
        let mut row = [0.0; N];
        for lane in 0..N {
            row[lane] = chain.centred_noise(&states[lane], &noise[lane]).get(index);
        }
        columns[index * len + start..][..N].copy_from_slice(&row);
    }
}
