//! When two copies of a chain are alike enough to share their noise.

use std::any::Any;

use super::relative_distance;

/// States this near each other are left on shared noise, which closes the rest of the distance.
const NEAR: f64 = 1e-6;

/// A rule for which pairs share their noise. Saved plans depend on what each does, so neither may change.
#[doc(hidden)]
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
