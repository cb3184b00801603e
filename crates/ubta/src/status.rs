//! The most that can be said of an answer, given how it was made and what was found against it.

use crate::study::Notice;

pub const UNBIASED: &str = "unbiased";
pub const CONSISTENT: &str = "consistent";
pub const DOUBTFUL: &str = "doubtful";
pub const BIASED: &str = "biased";

/// The warnings that say an estimate's interval may be too narrow, ...
const OF_WIDTH: [&str; 6] =
    ["never-seen", "rare-event", "heavy-tail", "skewed-noise", "few-draws", "thin-level"];

/// ... and those that say it may be in the wrong place. The others are about the request, or about whether the model is
/// the real system.
const OF_PLACE: [&str; 16] = [
    "rare-phase",
    "rare-branch",
    "slow-decay",
    "steep-tail",
    "sharp-function",
    "quantile-not-found",
    "not-forgetting",
    "still-drifting",
    "slow-regime",
    "states-apart",
    "narrow-region",
    "divergences",
    "other-mode",
    "poor-splitting",
    "periodic",
    "no-interval",
];

/// Those that say something was too rare for the run.
pub const OF_RARITY: [&str; 4] = ["never-seen", "rare-event", "rare-branch", "quantile-not-found"];

impl Notice {
    /// Whether it says that an estimate may be off by more than its interval shows. That makes the answer `"doubtful"`.
    pub fn is_doubt(&self) -> bool {
        OF_WIDTH.contains(&self.code.as_str()) || may_be_far_off(&self.code)
    }
}

/// Whether a warning with this code says that an estimate may be off by any amount.
pub fn may_be_far_off(code: &str) -> bool {
    OF_PLACE.contains(&code)
}

/// The status of an answer whose method alone would give it this one, with these warnings about it.
pub fn earned<'a>(
    by_method: &'static str,
    warnings: impl Iterator<Item = &'a Notice> + Clone,
) -> &'static str {
    match by_method {
        BIASED => BIASED,
        _ if warnings.clone().any(Notice::is_doubt) => DOUBTFUL,
        _ if warnings.clone().any(|own| own.code == "not-unbiased") => CONSISTENT,
        own => own,
    }
}
