//! The signals of a scalar [`Chain`].

use super::agreement::coordinates;
use super::{Chain, Output, Source};

/// Of a long state, only so many coordinates are features by default.
const MOST_COORDINATES: usize = 8;

/// Showing is taken to add this share of a step.
const SHOWING: f64 = 0.25;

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
    let step_time = chain.step_cost() as f64;
    Source {
        features: feature_count(chain),
        noise: variables.map(|index| chain.noise_law(index)).collect(),
        step_time,
        // Anything that sums up a large state takes about as long as its step.
        showing_time: SHOWING + (step_time - 1.0).max(0.0),
    }
}

/// Writes the features of some neighbouring lanes from `start` on, in columns of `len`.
#[inline(always)]
pub(super) fn features<C: Chain>(
    chain: &C,
    states: &[C::State],
    (columns, len): (&mut [f64], usize),
    start: usize,
) {
    let own = count(|| chain.control_features(&states[0]));
    if own > 0 {
        return write(
            states.iter().map(|state| chain.control_features(state)),
            columns,
            len,
            start,
        );
    }
    let mut index = 0;
    while index * len < columns.len() {
        for (slot, state) in columns[index * len + start..][..states.len()].iter_mut().zip(states) {
            *slot = coordinates(state).and_then(|all| all.get(index)).copied().unwrap_or(0.0);
        }
        index += 1;
    }
}

/// The same for their centred noise.
#[inline(always)]
pub(super) fn noise<C: Chain>(
    chain: &C,
    (states, noise): (&[C::State], &[C::Noise]),
    (columns, len): (&mut [f64], usize),
    start: usize,
) {
    let centred = states.iter().zip(noise).map(|(state, noise)| chain.centred_noise(state, noise));
    write(centred, columns, len, start);
}

#[inline(always)]
fn write<O: Output>(
    lanes: impl ExactSizeIterator<Item = O>,
    columns: &mut [f64],
    len: usize,
    start: usize,
) {
    if O::COUNT == 1 {
        for (slot, output) in columns[start..][..lanes.len()].iter_mut().zip(lanes) {
            *slot = output.get(0);
        }
    } else {
        for (lane, output) in lanes.enumerate() {
            for index in 0..O::COUNT {
                columns[index * len + start + lane] = output.get(index);
            }
        }
    }
}
