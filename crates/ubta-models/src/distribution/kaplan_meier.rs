//! Kaplan and Meier's (1958) estimate from times of which some are only lower bounds, with an exponential tail.

use std::fmt;
use std::hint::select_unpredictable;
use std::sync::Arc;

use ubta_core::{Stream, math};

use super::atoms::{self, Atoms};
use super::{Distribution, Family};
use crate::Lattice;
use crate::error::{Result, finite, require};

/// The steps end where one row would carry more than this probability, and so many times its share of all rows.
const HEAVIEST: (f64, f64) = (0.02, 10.0);

/// The tail's rate is that of the later half of the exact values, unless that half has fewer than this.
const FEWEST: usize = 20;

/// A distribution that was estimated from censored times.
pub struct KaplanMeier {
    /// Each time with a step, and the chance of a longer one.
    steps: Vec<(f64, f64)>,
    /// For each of equal ranges of that chance, the first step that can be below it.
    guide: Vec<u32>,
    /// Where the tail starts.
    pub tail_start: f64,
    /// Its probability.
    pub tail_mass: f64,
    /// The mean by which it outlasts its start.
    pub tail_mean: f64,
    /// The mean of the whole.
    pub mean: f64,
    /// The standard error of that, as an estimate from these times.
    pub std_error: f64,
}

impl KaplanMeier {
    /// A time as [`new`](Self::new) takes it. A lower bound has a minus sign, even if it is 0.
    pub fn marked(time: f64, is_censored: bool) -> f64 {
        if is_censored { -time.abs() } else { time.abs() }
    }

    /// From [`marked`](Self::marked) times. A bound says only that the true time was at least as long, so it is no longer
    /// at risk when an equal time ends.
    pub fn new(marked: &[f64]) -> Result<Self> {
        marked.iter().try_for_each(|&time| finite("an observation", time))?;
        // A bound of 0 says nothing.
        let mut rows = Vec::from_iter(
            marked.iter().copied().filter(|own| *own != 0.0 || own.is_sign_positive()),
        );
        rows.sort_unstable_by(|a, b| a.abs().total_cmp(&b.abs()).then(a.total_cmp(b)));
        let exact = rows.iter().copied().filter(|own| own.is_sign_positive());
        let count = exact.clone().count();
        require(count > 0, "the number of values that are not censored", count, "at least 1")?;

        let heaviest = HEAVIEST.0.max(HEAVIEST.1 / rows.len() as f64);
        let (mut steps, mut left, mut tail_start) = (Vec::<(f64, f64)>::new(), 1.0, 0.0);
        let mut at_risk = Vec::new();
        for (row, rest) in rows.iter().zip((1..=rows.len()).rev()) {
            if left / rest as f64 > heaviest {
                break;
            }
            tail_start = row.abs();
            if row.is_sign_positive() {
                left *= (rest - 1) as f64 / rest as f64;
                at_risk.push(rest as u32);
                steps.pop_if(|last| last.0 == *row);
                steps.push((*row, left));
            }
        }

        let positive = exact.clone().filter(|&own| own > 0.0);
        let half = positive.clone().count() / 2;
        let middle = positive.clone().nth(half).filter(|_| half >= FEWEST).unwrap_or(0.0);
        let later = |from: f64| exact.clone().filter(|&own| own > from).count();
        let from = Some(middle.min(tail_start)).filter(|&own| later(own) >= FEWEST).unwrap_or(0.0);
        let ends = Some(later(from)).filter(|&own| own > 0).unwrap_or(count) as f64;
        let tail_mean = rows.iter().map(|own| (own.abs() - from).max(0.0)).sum::<f64>() / ends;

        let mut own = Self {
            guide: Vec::new(),
            steps,
            tail_start,
            tail_mass: left,
            tail_mean,
            mean: 0.0,
            std_error: 0.0,
        };
        own.mean = own.masses().map(|(time, mass)| time * mass).sum::<f64>()
            + left * (tail_start + tail_mean);
        own.std_error = own.error(exact, &at_risk, (from, ends));
        // With many more cells than steps, a draw seldom has to search.
        let cells = own.steps.len().max((32 * own.steps.len()).min(1 << 14));
        let first =
            |cell| own.steps.partition_point(|step| step.1 > (cell + 1) as f64 / cells as f64);
        own.guide = (0..=cells).map(|cell| first(cell) as u32).collect();
        Ok(own)
    }

    /// Each exact time lowers the mean by the area beyond it over the number `at_risk`, and one beyond `from` also
    /// shortens the tail, as one of its `ends`. These effects are uncorrelated, as in Greenwood's formula.
    fn error(
        &self,
        exact: impl Iterator<Item = f64>,
        at_risk: &[u32],
        (from, ends): (f64, f64),
    ) -> f64 {
        let (mut area, mut last, mut left, mut squares) = (self.mean, 0.0, 1.0, 0.0);
        let mut at_risk = at_risk.iter().map(|&own| f64::from(own));
        for time in exact {
            let mut effect = if time > from { self.tail_mass * self.tail_mean / ends } else { 0.0 };
            if let Some(rest) = at_risk.next() {
                area -= left * (time - std::mem::replace(&mut last, time));
                left *= (rest - 1.0) / rest;
                effect += area / rest;
            }
            squares += effect * effect;
        }
        squares.sqrt()
    }

    fn masses(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        let before = [1.0].into_iter().chain(self.steps.iter().map(|step| step.1));
        self.steps.iter().zip(before).map(|(&(time, left), before)| (time, before - left))
    }

    /// The chance of a time that is at least this long.
    pub fn survival(&self, time: f64) -> f64 {
        if time > self.tail_start {
            return self.tail_mass * libm::exp((self.tail_start - time) / self.tail_mean);
        }
        self.steps[..self.steps.partition_point(|step| step.0 < time)]
            .last()
            .map_or(1.0, |step| step.1)
    }

    /// The time that is outlasted with this chance, which is above 0 and at most 1.
    pub fn outlasted(&self, chance: f64) -> f64 {
        if chance <= self.tail_mass { self.in_tail(chance) } else { self.on_steps(chance) }
    }

    #[inline(always)]
    fn in_tail(&self, chance: f64) -> f64 {
        self.tail_start - self.tail_mean * math::ln(chance / self.tail_mass)
    }

    #[inline(always)]
    fn on_steps(&self, chance: f64) -> f64 {
        let cell = (chance * (self.guide.len() - 1) as f64) as u32;
        let rest = &self.steps[self.guide[cell as usize] as usize..];
        rest.iter().find(|step| step.1 < chance).map_or(self.tail_start, |step| step.0)
    }

    /// It draws by inversion, so that estimates from nearly the same data draw nearly the same times.
    pub fn distribution(self: Arc<Self>) -> Distribution {
        let Self { mean, tail_start, tail_mass, tail_mean, .. } = *self;
        let square = |time: f64| (time - mean) * (time - mean);
        let of_steps: f64 = self.masses().map(|(time, mass)| mass * square(time)).sum();
        let variance =
            of_steps + tail_mass * (square(tail_start + tail_mean) + tail_mean * tail_mean);
        let least = self.steps.first().map_or(tail_start, |step| step.0);
        let greatest = match self.steps.last() {
            Some(step) if tail_mass == 0.0 => step.0,
            _ => f64::INFINITY,
        };
        Distribution::of(self, mean, variance, (least, greatest))
    }
}

impl Family for Arc<KaplanMeier> {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        // The tail is drawn in vectors. Any other slot holds minus its chance, and is then looked up without a branch.
        let own: &KaplanMeier = self;
        stream.fill(
            out,
            #[inline(always)]
            move |[word]| {
                let (chance, time) = (word.uniform(), own.in_tail(word.uniform()));
                if chance <= own.tail_mass { time } else { -chance }
            },
        );
        for slot in out {
            let is_step = *slot < 0.0;
            let step = own.on_steps(select_unpredictable(is_step, -*slot, 1.0));
            *slot = select_unpredictable(is_step, step, *slot);
        }
    }

    fn extra_cost(&self) -> u64 {
        4
    }

    fn atoms(&self) -> Atoms {
        let tail = atoms::of_exponential(|own| self.tail_start + self.tail_mean * own);
        let tail = tail.into_iter().map(|(time, chance)| (time, chance * self.tail_mass));
        atoms::pooled(self.masses().chain(tail).filter(|own| own.1 > 0.0).collect())
    }

    fn lattice(&self) -> Option<Lattice> {
        Lattice::of_values(self.steps.iter().map(|step| step.0))
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        let of_steps: f64 = self.masses().map(|(time, mass)| mass * time.min(cap)).sum();
        let beyond = self.tail_mean * (self.tail_mass - self.survival(cap)).max(0.0);
        Some(of_steps + self.tail_mass * self.tail_start.min(cap) + beyond)
    }
}

impl fmt::Debug for KaplanMeier {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("KaplanMeier");
        fields.field("steps", &self.steps.len()).field("tail_mass", &self.tail_mass).finish()
    }
}
