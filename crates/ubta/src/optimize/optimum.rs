//! What a search found: all that its renderers see.

use super::safer::Safer;
use super::search::Extent;
use super::space::{Point, Space};
use super::tally::Tally;
use super::verdict::Target;
use crate::figure::Figure;
use crate::outcome::Outcome;

/// The cheapest setting that was found to meet the targets, and a fresh run of it. It displays as `ubta optimize` prints it.
///
/// The program prints the outcome's [`warnings`](Outcome::warnings) apart from that, and so should you.
#[derive(Clone, Debug)]
pub struct Optimum {
    pub(crate) space: Space,
    pub(crate) point: Point,
    pub(crate) chosen: Vec<(String, String)>,
    pub(crate) cost: Figure,
    pub(crate) targets: Vec<Target>,
    pub(crate) outcome: Outcome,
    /// Each is there if some target is not met: for simulation error, and with the data's error.
    pub(crate) surely: Option<Safer>,
    pub(crate) with_data_error: Option<Safer>,
    pub(crate) tally: Tally,
    /// Those of all the trials, the ones that followed the fresh run too.
    pub(crate) steps: u64,
}

impl Optimum {
    /// Each chosen key with its value, as [`ModelFile::set`](crate::ModelFile::set) takes them. A rota's is a list, such as
    /// `[4, 7, 8]`.
    pub fn chosen(&self) -> &[(String, String)] {
        &self.chosen
    }

    /// The cost there. Any measures in it have their estimates from the fresh run.
    pub fn cost(&self) -> f64 {
        self.cost.value
    }

    /// The targets with their verdicts. Those for every interval are last.
    pub fn targets(&self) -> &[Target] {
        &self.targets
    }

    /// Whether every setting that could cost less was tried. Otherwise the choice is a local best, or the best so far.
    pub fn is_exhaustive(&self) -> bool {
        self.tally.extent == Extent::Exhaustive
    }

    /// Where some target is not met, the nearest setting that surely meets them all, if one was found.
    pub fn surely_met_at(&self) -> Option<Vec<(String, String)>> {
        self.setting_of(self.surely.as_ref())
    }

    /// The same with the data's error, where that leaves some target not met.
    pub fn met_with_data_error_at(&self) -> Option<Vec<(String, String)>> {
        self.setting_of(self.with_data_error.as_ref())
    }

    /// The fresh run at the chosen setting, with all of the file's measures. It is [partial](Outcome::is_partial) if the
    /// search was cancelled.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    fn setting_of(&self, safer: Option<&Safer>) -> Option<Vec<(String, String)>> {
        match safer? {
            Safer::Found(point, _) => Some(self.space.setting(point)),
            Safer::NotFound | Safer::Stopped => None,
        }
    }

    /// The same, with its warnings as Python shows them.
    #[doc(hidden)]
    pub fn in_keywords(self) -> Self {
        Self { outcome: self.outcome.in_keywords(), ..self }
    }
}
