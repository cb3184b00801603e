//! When two copies of a chain are alike enough to share their noise.

use std::any::Any;

/// States this near each other are left on shared noise, which closes the rest of the distance.
const NEAR: f64 = 1e-6;

/// A rule for which pairs of copies share their noise, as [`SeparateNoise`](crate::SeparateNoise) is given it.
// Saved plans depend on what each rule does, so none may change.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    /// Those whose discrete parts are equal. A coordinate is discrete where both copies have a whole number.
    Discrete,
    /// Those that are all but equal in every coordinate.
    Near,
}

impl Agreement {
    /// Whether one coordinate of the two copies keeps them apart.
    #[inline(always)]
    pub fn differs(self, a: f64, b: f64) -> bool {
        match self {
            Self::Discrete => (a != b) & (a == a.floor()) & (b == b.floor()),
            Self::Near => relative_distance([(a, b)]) > NEAR,
        }
    }
}

/// Σ|a − b| / Σ(|a| + |b|) over pairs of coordinates: 0 where they are equal, and at most 1.
pub fn relative_distance(pairs: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let (apart, size) = pairs.into_iter().fold((0.0, 0.0), |(apart, size), (a, b)| {
        (apart + (a - b).abs(), size + a.abs() + b.abs())
    });
    if apart == 0.0 { 0.0 } else { apart / size }
}

/// Whether two states fail this rule. States of a type whose numbers cannot be seen agree only if equal.
#[inline(always)]
pub(super) fn differ<S: Any + PartialEq>(rule: Agreement, a: &S, b: &S) -> bool {
    match coordinates(a).zip(coordinates(b)) {
        Some((a, b)) => a.len() != b.len() || a.iter().zip(b).any(|(&a, &b)| rule.differs(a, b)),
        None => a != b,
    }
}

/// The numbers in a state of a common type. The compiler resolves every test here.
#[inline(always)]
pub(super) fn coordinates<S: Any>(state: &S) -> Option<&[f64]> {
    let state: &dyn Any = state;
    None.or(state.downcast_ref().map(std::slice::from_ref))
        .or(state.downcast_ref::<[f64; 1]>().map(|array| &array[..]))
        .or(state.downcast_ref::<[f64; 2]>().map(|array| &array[..]))
        .or(state.downcast_ref::<[f64; 3]>().map(|array| &array[..]))
        .or(state.downcast_ref::<[f64; 4]>().map(|array| &array[..]))
        .or(state.downcast_ref::<Vec<f64>>().map(|vec| &vec[..]))
}
