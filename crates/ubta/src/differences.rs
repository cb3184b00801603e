//! Differences between the neighbouring settings of a sweep.

use ubta_core::Estimate;
use ubta_core::solve::Pair;

use crate::figure::Figure;
use crate::study::Notice;

/// How much a measure changes from one setting of a sweep to its neighbour.
///
/// Both ran on the same random numbers, so its interval is usually far narrower than theirs suggest.
#[derive(Clone, Debug, PartialEq)]
pub struct Difference {
    /// The places of the two among the outcome's answers.
    pub(crate) answers: Pair,
    pub(crate) name: String,
    pub(crate) settings: [Vec<(String, String)>; 2],
    pub(crate) estimate: Estimate,
    pub(crate) figure: Figure,
    pub(crate) with_data_error: Option<(f64, f64)>,
    /// Those that neither side has.
    pub(crate) warnings: Vec<Notice>,
}

impl Difference {
    /// The measure's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The earlier setting: each varied key with its value.
    pub fn from(&self) -> &[(String, String)] {
        &self.settings[0]
    }

    /// The later setting, which differs in one key.
    pub fn to(&self) -> &[(String, String)] {
        &self.settings[1]
    }

    /// The later estimate less the earlier, with its standard error.
    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// The ends of its confidence interval. There is none if the two never differed in the run.
    pub fn interval(&self) -> Option<(f64, f64)> {
        self.figure.low().zip(self.figure.high())
    }

    /// As [`Answer::with_data_error`](crate::Answer::with_data_error).
    pub fn with_data_error(&self) -> Option<(f64, f64)> {
        self.with_data_error
    }
}
