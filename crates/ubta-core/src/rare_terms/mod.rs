//! The pilot that looks for a rare, costly term within a measure, such as the penalty in `wait + 10000 * (wait > 25)`.
//!
//! Such a measure moves all the time, so a run that never met the term looks sound. The model says where its formulas can
//! go two ways, and this watches each way until it has been seen often enough to size a run by, or cannot matter.

mod tally;
mod way;

pub use self::tally::Prober;
use self::tally::Round;
pub(crate) use self::tally::Tally;
use self::way::Way;
use crate::pilot::Ledger;
use crate::problem::Problem;
use crate::{Result, Warning};

/// The first round takes about this many steps, and each lane has at least so many windows.
const FIRST: (u64, u64) = (1 << 16, 4);

/// Each later one is from the first to the second of these times as long as the one before.
const GROWTH: (f64, f64) = (2.0, 16.0);

/// The rounds for a term that matters take at most this share of what is left of the budget.
pub(crate) const SHARE: f64 = 0.25;

/// A longer run can make another rare term matter, so they are looked for up to this many times.
pub(crate) const LOOKS: usize = 3;

/// The chains or samplers of a study, each with what its last round saw.
#[derive(Default)]
pub(crate) struct RareTerms<'a> {
    settings: usize,
    watched: Vec<(Prober<'a>, Option<Round>)>,
}

/// For an output, how many times smaller than a plain average's the variance of its usual part is to be. It is `None`
/// for an output whose mean is not wanted.
pub(crate) type Gain<'a> = &'a dyn Fn(usize) -> Option<f64>;

/// The [`Gain`] of a problem that has no control variates.
pub(crate) fn plain(problem: &Problem) -> impl Fn(usize) -> Option<f64> + use<> {
    let gain = |place: usize| Some(problem.questions.get(place)?.averaged()?.1);
    let greatest = |output| {
        let gains = problem.places_of_mean(output).into_iter().map(|own| gain(own).unwrap_or(1.0));
        gains.reduce(f64::max)
    };
    let gains = Vec::from_iter((0..problem.outputs).map(greatest));
    move |output| gains[output]
}

impl<'a> RareTerms<'a> {
    /// For some of the probers of so many settings.
    pub(crate) fn new(settings: usize, probers: impl IntoIterator<Item = Prober<'a>>) -> Self {
        Self { settings, watched: probers.into_iter().map(|own| (own, None)).collect() }
    }

    /// Looks on, for at most `room` steps, while it is open whether a run of `planned` steps is long enough. Says
    /// whether it found a term that the other pilots must allow for.
    pub(crate) fn look(
        &mut self,
        planned: f64,
        gain: Gain,
        room: f64,
        ledger: &mut Ledger,
    ) -> Result<bool> {
        for (prober, last) in &mut self.watched {
            let mut room = room;
            while let Some(steps) = next_round(prober, last.as_ref(), planned, gain) {
                let steps = steps.min(room);
                if steps < last.as_ref().map_or(prober.steps(FIRST.1), |own| GROWTH.0 * own.steps) {
                    break;
                }
                *last = Some(prober.run(steps, self.settings, ledger)?);
                room -= steps;
            }
        }
        let before = ledger.least_pilot;
        ledger.least_pilot = self.ways(gain).map(|way| way.pilot_steps()).fold(before, f64::max);
        Ok(ledger.least_pilot > before)
    }

    fn ways(&self, gain: Gain) -> impl Iterator<Item = Way<'_>> {
        self.watched
            .iter()
            .flat_map(move |(prober, last)| last.iter().flat_map(move |own| own.ways(prober, gain)))
    }

    /// Whether a term in a far tail was seen to have much of the variance of one of these outputs.
    pub(crate) fn any_decides(&self, gain: Gain) -> bool {
        self.ways(gain).any(|way| way.is_far() && way.pilot_steps() > 0.0)
    }

    /// The steps that each way of these outputs needs, where a run is to have about `planned`.
    pub(crate) fn needs(&self, planned: f64, gain: Gain) -> Vec<f64> {
        self.ways(gain).map(|way| way.need(planned)).collect()
    }

    /// Those warnings for each place that rests on the mean of an output.
    pub(crate) fn warnings(&self, measured: f64, problem: &Problem) -> Vec<Warning> {
        let of = |output: usize| {
            problem.places_of_mean(output).into_iter().filter_map(move |place| {
                let asked = problem.questions.get(place).and_then(|own| own.averaged());
                let gain = |own| (own == output).then_some(asked.map_or(1.0, |own| own.1));
                self.warning(measured, &gain, place)
            })
        };
        (0..problem.outputs).flat_map(of).collect()
    }

    /// A warning about the place `output`, if a run that measures so many steps is too short for one of these outputs.
    pub(crate) fn warning(&self, measured: f64, gain: Gain, output: usize) -> Option<Warning> {
        let needs = self.ways(gain).map(|way| (way.need(measured), way));
        let (_, way) = needs.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|own| own.0 > measured)?;
        Some(Warning::RareTerm {
            output,
            branch: way.text.to_owned(),
            times: way.hits,
            steps_needed: way.advised(measured),
        })
    }
}

/// The steps of the round that is called for, if one is.
fn next_round(prober: &Prober, last: Option<&Round>, planned: f64, gain: Gain) -> Option<f64> {
    let Some(last) = last else {
        let is_wanted = prober.forks.iter().any(|fork| gain(fork.output).is_some());
        return is_wanted.then(|| prober.steps(FIRST.1).max(FIRST.0 as f64));
    };
    let wanted =
        last.ways(prober, gain).filter_map(|way| way.look_further(planned)).reduce(f64::max)?;
    Some(wanted.clamp(GROWTH.0 * last.steps, GROWTH.1 * last.steps))
}
