//! When two copies of a chain are alike enough to share their noise.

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
