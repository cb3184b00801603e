//! What a round says of one way that a formula can go: whether it matters, and how long a run must be if it does.

use std::collections::BTreeMap;

use super::Gain;
use super::tally::{Kept, Prober, Round};
use crate::Moments;
use crate::checks::tail_index;
use crate::summary::Cell;
use crate::warning::{ENOUGH_HITS, RULE_OF_THREE};

/// A way that adds to this share of the windows, or to so many, is no rarer than the rest of the measure.
const COMMON: (f64, f64) = (0.25, 1000.0);

/// One that adds to less than this share lies in a far tail.
const FAR: f64 = 0.03;

/// A run must bring the skewness of its mean down to this. For a fixed penalty that takes 60 hits.
const TOLERATED_SKEWNESS: f64 = 0.13;

/// A way that adds at most this many standard errors each time keeps the skewness about that low, however rare it is.
const HARMLESS_HIT: f64 = 0.35;

/// A bias below this many standard errors costs an interval less than one point of its coverage.
const HARMLESS_BIAS: f64 = 0.25;

/// Where too few were seen to tell their skewness, a run is to expect this many hits.
const AMPLE_HITS: f64 = 200.0;

/// After k hits, at least about k²/(k + this) were to be expected.
const LUCK: f64 = 8.0;

/// The advice for a way that was hardly seen has this margin, since its hits may come in longer spells than it showed.
const UNSEEN: f64 = 4.0;

/// A way that was not seen is taken to last for one step and this share of a window.
const LASTS: f64 = 1.0 / 16.0;

/// The tail of a margin is extended as a power, with this share of the index that was seen.
const CAUTION: f64 = 0.7;

/// Two ways whose effects on the variance differ by less than this share are taken for one.
const SAME: f64 = 1e-6;

/// Sizes are those of a sum over a window.
pub(super) struct Way<'a> {
    pub(super) text: &'a str,
    /// In how many windows it added anything, and how many there were.
    pub(super) hits: u64,
    windows: f64,
    /// The steps of a window.
    steps: f64,
    term: Moments,
    /// The variance of the rest of the measure, as the estimator will have it, and that of both together.
    usual: f64,
    whole: f64,
    /// What the way adds to the variance of a plain average, and the third moment of the measure's other rare terms.
    added: f64,
    others: f64,
    /// How many times smaller than a plain average's the estimator's usual variance is.
    gain: f64,
    /// About what one hit adds, and a bound on the chance of one.
    size: f64,
    chance: f64,
}

impl<'a> Way<'a> {
    /// There is none if it is common, or if the measure stood still, which has a warning of its own.
    fn new(
        text: &'a str,
        prober: &Prober,
        round: &Round,
        gain: f64,
        kept: impl Fn(Kept) -> Moments,
    ) -> Option<Self> {
        let (whole, term) = (kept(Kept::Whole), kept(Kept::Term));
        let (windows, hits) = (whole.count() as f64, kept(Kept::Hit).sum().round());
        // The other way may give the same wherever this one is taken, as in `wait * (wait > 0)`.
        let is_idle = hits == 0.0 && kept(Kept::Taken).sum() >= AMPLE_HITS;
        if hits >= (COMMON.0 * windows).min(COMMON.1) || is_idle || whole.exceptions() == 0 {
            return None;
        }
        let (usual, gain) = (kept(Kept::Usual).variance(), gain * prober.gain);
        // `max` passes over the NaN of a way that would never have added anything.
        let each = (kept(Kept::Square).mean() / kept(Kept::Size).mean()).max(0.0);
        let (least, greatest) = term.range();
        let extended =
            extended(&kept(Kept::Reach), windows / round.windows as f64).filter(|_| hits == 0.0);
        Some(Self {
            text,
            hits: hits as u64,
            windows,
            steps: round.steps / windows,
            term,
            usual: usual / gain,
            whole: if gain > 1.0 { term.variance() + usual / gain } else { whole.variance() },
            added: whole.variance() - usual,
            others: 0.0,
            gain,
            size: greatest.max(-least).max(each * (1.0 + LASTS * (prober.window - 1) as f64)),
            chance: ((hits + RULE_OF_THREE as f64) / windows)
                .min(extended.unwrap_or(1.0) / round.windows as f64),
        })
    }

    pub(super) fn is_far(&self) -> bool {
        (self.hits as f64) < FAR * self.windows
    }

    fn third_moment(&self) -> f64 {
        if self.hits == 0 {
            0.0
        } else {
            self.term.skewness() * self.term.variance().powi(3).sqrt()
        }
    }

    /// Whether two forks of one formula saw the same term, as those of `max(x - 5, 0) * (x > 5)` do.
    fn is_same(&self, other: &Self) -> bool {
        self.hits == other.hits && (self.added - other.added).abs() <= SAME * self.added.abs()
    }

    /// Allows for the other rare terms of its measure, which are `all` the ways. Those that were hardly seen are no part
    /// of the variance that a run will show, and all add to its skewness.
    fn among(&self, all: &[Self]) -> Self {
        let is_first = |at: usize| !all[..at].iter().any(|own| own.is_same(&all[at]));
        let others = (0..all.len()).filter(|&at| is_first(at)).map(|at| &all[at]);
        let others = Vec::from_iter(others.filter(|own| own.is_far() && !own.is_same(self)));
        // Terms that never come together have a covariance of minus the product of their means.
        let (mut hidden, mut means) = (0.0, self.term.mean());
        for other in others.iter().filter(|own| !own.is_seen()) {
            hidden += other.added + 2.0 * means * other.term.mean();
            means += other.term.mean();
        }
        // Those that do come together may seem to hide more than there is.
        let usual = Some(self.usual - hidden.max(0.0) / self.gain).filter(|&own| own > 0.0);
        let others =
            others.iter().map(|own| own.third_moment()).filter(|own| own.is_finite()).sum();
        Self { usual: usual.unwrap_or(self.usual), others, ..*self }
    }

    fn is_seen(&self) -> bool {
        self.hits >= ENOUGH_HITS
    }

    /// The steps from which a single hit is harmless.
    fn safe(&self) -> f64 {
        self.steps * (self.size / HARMLESS_HIT).powi(2) / self.usual.max(f64::MIN_POSITIVE)
    }

    /// The steps that a run needs, if it was to have `planned`. It is at most that if they do.
    pub(super) fn need(&self, planned: f64) -> f64 {
        if self.is_seen() {
            let own = self.term.skewness() * (self.term.variance() / self.whole).powi(3).sqrt();
            let skewness = own.abs().max((own + self.others / self.whole.powi(3).sqrt()).abs());
            return self.steps * (skewness / TOLERATED_SKEWNESS).powi(2);
        }
        let std_error = (self.usual * self.steps / planned).sqrt();
        if self.chance * self.size <= HARMLESS_BIAS * std_error {
            return 0.0;
        }
        self.ample(self.hits as f64)
    }

    /// The steps that suffice if the pilot was to expect so many hits.
    fn ample(&self, hits: f64) -> f64 {
        self.safe().min(self.steps * self.windows * AMPLE_HITS / hits).min(f64::MAX)
    }

    /// The steps to advise after a run that was too short. A few hits may have been luck.
    pub(super) fn advised(&self, planned: f64) -> f64 {
        let hits = self.hits as f64;
        if self.is_seen() {
            self.need(planned)
        } else {
            UNSEEN * self.ample(hits * hits / (hits + LUCK)).min(f64::MAX / UNSEEN)
        }
    }

    /// The steps of a round that would settle it, unless it is settled or a longer run would cost less.
    pub(super) fn look_further(&self, planned: f64) -> Option<f64> {
        let (spent, need) = (self.steps * self.windows, self.need(planned));
        let to_see = spent * 1.5 * ENOUGH_HITS as f64 / self.hits as f64;
        let to_rule_out = spent * self.chance * self.size
            / (HARMLESS_BIAS * (self.usual * self.steps / planned).sqrt());
        // One that has much of the variance decides how long the run is, so it must be seen.
        let (is_open, decides) =
            (need > planned + spent, self.hits > 0 && self.term.variance() > self.usual);
        let wanted = if decides { to_see } else { to_see.min(1.5 * to_rule_out) };
        (!self.is_seen() && (is_open || decides)).then_some(wanted)
    }

    /// The steps in which a pilot sees it often enough, if it has much of the variance.
    pub(super) fn pilot_steps(&self) -> f64 {
        let matters = self.term.variance() > self.usual && self.hits >= ENOUGH_HITS / 4;
        if matters {
            self.steps * self.windows * ENOUGH_HITS as f64 / self.hits as f64
        } else {
            0.0
        }
    }
}

impl Round {
    /// The ways of the outputs whose means are wanted.
    pub(super) fn ways<'a>(
        &'a self,
        prober: &'a Prober,
        gain: Gain,
    ) -> impl Iterator<Item = Way<'a>> {
        let ways =
            prober.forks.iter().flat_map(|fork| fork.ways.iter().map(|way| (fork.output, way)));
        let mut of_outputs = BTreeMap::<_, Vec<_>>::new();
        for (index, (output, text)) in ways.enumerate() {
            let kept = |what: Kept| self.summary.get(Cell::Pilot(what as u32), index);
            let way =
                text.as_ref().and_then(|text| Way::new(text, prober, self, gain(output)?, kept));
            of_outputs.entry(output).or_default().extend(way);
        }
        of_outputs
            .into_values()
            .flat_map(|all| Vec::from_iter(all.iter().map(|own| own.among(&all))))
    }
}

/// The chance that a lane reaches the way, from how near so many lanes came. A power overrates any lighter tail.
fn extended(reaches: &Moments, lanes: f64) -> Option<f64> {
    let index = CAUTION * tail_index(reaches);
    (reaches.count() as f64 == lanes && index.is_finite())
        .then(|| libm::exp(index * reaches.mean()))
}
