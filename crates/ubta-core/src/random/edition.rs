//! Versions of the simulation algorithms, which give different results for the same seed.

use serde::{Deserialize, Serialize};

/// Which algorithms a plan runs on. Each edition keeps its bits for good, and plans hold these names.
///
/// Automatic plans and their pilots take the latest. Any other plan has the first, and so does a new
/// [`Stream`](crate::Stream).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Edition {
    /// The plain algorithms.
    #[default]
    First,
    /// Many servers are kept in a tree, a gamma distribution with a shape below 1 is drawn by a ziggurat, and
    /// long runs go into narrower blocks.
    Second,
    /// A large sweep runs fewer lanes, and draws their noise for fewer steps at a time. A plan names it only where that makes a difference.
    Third,
}

impl Edition {
    /// That of pilots.
    pub const LATEST: Self = Self::Third;

    pub(crate) fn is_first(&self) -> bool {
        *self == Self::First
    }
}
