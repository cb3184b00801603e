//! What a run says about its second interval.

use std::collections::BTreeMap;

use ubta_core::digits::significant;
use ubta_data::wording::{list, quoted};
use ubta_modelfile::Scheme;

use super::ends::Spread;
use super::resamples::Resamples;
use crate::outcome::{Answer, Outcome, Second};
use crate::render::digits::{about, counted};
use crate::study::{Notice, Study};

/// With fewer rows, a 95% interval for a mean wait covers under 90% of the time.
const FEWEST_ROWS: usize = 50;

/// A data set with this share of the variance can halve the width alone, with at most eight times its rows.
const DOMINANT: f64 = 6.0 / 7.0;

/// Says why there is no second interval, if the model would have one.
pub fn note_left_out(outcome: &mut Outcome, reason: &str) {
    if outcome.study.cases.iter().any(|case| case.resamples) {
        let note = format!("The interval with the data's error is left out, since {reason}");
        outcome.study.notes.push(note);
    }
}

pub fn interrupted(outcome: &mut Outcome) {
    note_left_out(outcome, "the run was interrupted");
    if !outcome.is_partial() {
        let message = "the run was interrupted before the interval with the data's error was found. The estimates and their first intervals are whole";
        outcome.warnings.push(Notice::new("partial", message));
        outcome.second_interval = Second::Interrupted;
    } else {
        outcome.second_interval = Second::Lacking;
    }
}

pub fn out_of_time(outcome: &mut Outcome) {
    let message = "the time ran out before the interval with the data's error was found, and it is usually the wider of the two. Give more time";
    outcome.warnings.push(Notice::new("no-second-interval", message));
    outcome.second_interval = Second::Lacking;
}

pub fn hurried(outcome: &mut Outcome) {
    let note = "To keep to the time, the resamples had shorter runs than a budget of steps gives them. So the second interval is rougher, and may lack an end that more time would find";
    outcome.study.notes.push(note.to_owned());
}

/// What came to light, over all the answers.
pub struct Findings<'a> {
    sets: &'a [Resamples],
    resamples: usize,
    steps: u64,
    /// For each measure, each data set's shares of the variance, summed over the settings.
    shares: Vec<(String, Vec<f64>)>,
    /// For each case and cause, what is lacking in each measure's interval.
    lacking: BTreeMap<(usize, String), Vec<String>>,
    /// How many intervals are mostly input uncertainty, and how many simulation error.
    larger: [usize; 2],
}

impl<'a> Findings<'a> {
    pub fn new(sets: &'a [Resamples], resamples: usize, steps: u64) -> Self {
        let (shares, lacking, larger) = Default::default();
        Self { sets, resamples, steps, shares, lacking, larger }
    }

    pub fn add(&mut self, answer: &Answer, spread: &Spread, shares: Vec<f64>) {
        let (name, Some(half)) = (answer.name(), answer.figure.half_width) else { return };
        let mut lacks = |cause: String, what: String| {
            self.lacking.entry((answer.case, cause)).or_default().push(what)
        };
        let Some((low, high)) = answer.with_data_error else {
            let cause = "the resamples' runs are too short for so rare an event".to_owned();
            return lacks(cause, format!("{name} has no second interval"));
        };
        for (side, end, bound) in [(0, "lower", low), (1, "upper", high)] {
            if spread.reach[side].is_finite() {
                continue;
            }
            let cause = match spread.ranking.failed.len() {
                0 => "the resamples that would end the interval do not settle, and may be unstable"
                    .to_owned(),
                failed => format!(
                    "{failed} of the {} resamples are unstable, or give no value",
                    self.resamples
                ),
            };
            let what = match bound.is_finite() {
                true => format!("{name} may be {}", significant(bound, 2)),
                false => format!("{name} has no {end} end"),
            };
            lacks(cause, what);
        }
        if spread.reach == [0.0; 2] {
            return;
        }
        self.larger[usize::from(spread.reach[0] + spread.reach[1] < 2.0 * half)] += 1;
        match self.shares.iter_mut().find(|(own, _)| own == name) {
            Some((_, sums)) => sums.iter_mut().zip(shares).for_each(|(sum, share)| *sum += share),
            None => self.shares.push((name.to_owned(), shares)),
        }
    }

    pub fn write(self, outcome: &mut Outcome) {
        let Study { cases, notes, .. } = &mut outcome.study;
        notes.push(self.meaning());
        notes.extend(self.sources());
        if cases.iter().any(|case| case.timetable.is_some()) {
            notes.push("Only the whole cycle has the second interval. Those of the schedule's intervals leave out the data's error".to_owned());
        }
        for ((case, cause), lacks) in &self.lacking {
            let at = cases[*case].subject(None).map(|at| format!(" {at}")).unwrap_or_default();
            let lacks = lacks.join(" and ");
            notes.push(format!("With the data's error{at}, {lacks}, since {cause}"));
        }
        for case in cases.iter_mut().filter(|case| case.resamples) {
            case.notes.pop();
        }
    }

    fn meaning(&self) -> String {
        let few = self.sets.iter().filter(|set| set.independent_rows() < FEWEST_ROWS);
        let few = Vec::from_iter(few.map(|set| set.data.key.as_str()));
        let has = |test: fn(Scheme) -> bool| self.sets.iter().any(|set| test(set.data.scheme));
        let blocks = if has(|own| matches!(own, Scheme::Blocks(_))) { " or blocks" } else { "" };
        let exact = if has(|own| own == Scheme::Censored) { " that are not censored" } else { "" };
        format!(
            "The first interval covers simulation error only. The second adds the data's error, from {} resamples and \
             {} more steps. It takes the rows{blocks} as independent and representative, and is too narrow with under about \
             {FEWEST_ROWS} rows{blocks}{exact}{}",
            self.resamples,
            about(self.steps),
            if few.is_empty() { String::new() } else { format!(", as here for {}", list(few)) }
        )
    }

    /// Which data set contributes most, and the rows that would halve the width. That takes a quarter of the variance.
    fn sources(&self) -> Option<String> {
        let top =
            |shares: &[f64]| (0..shares.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b]));
        let mut overall = vec![0.0; self.sets.len()];
        for (_, shares) in &self.shares {
            overall.iter_mut().zip(shares).for_each(|(sum, share)| *sum += share);
        }
        let (main, total) = (top(&overall)?, overall.iter().sum::<f64>());
        let share = Some(overall[main] / total).filter(|share| share.is_finite())?;
        let key = |set: usize| quoted(&self.sets[set].data.key);
        let mut note = match self.sets.len() {
            1 => format!("The data's error all comes from {}", key(main)),
            _ => format!(
                "{} contributes most to the data's error, with about {:.0}% of its variance",
                key(main),
                (20.0 * share).round() * 5.0
            ),
        };
        // A measure is an exception only if another set clearly leads.
        let exceptions = self.shares.iter().filter_map(|(name, shares)| {
            let own = top(shares).filter(|&own| shares[own] > 2.0 * shares[main])?;
            Some(format!("{} does for {name}", key(own)))
        });
        let exceptions = Vec::from_iter(exceptions.take(4));
        if !exceptions.is_empty() {
            note += &format!(", though {}", exceptions.join(" and "));
        }
        let rows = |set: usize, factor: f64| {
            let rows = significant(factor * self.sets[set].data.values.len() as f64, 2);
            format!("{} of {}", counted(rows.parse().unwrap_or(0.0) as u64, "row"), key(set))
        };
        let needed = match share >= DOMINANT && exceptions.is_empty() {
            true => vec![rows(main, share / (share - 0.75))],
            false => (0..self.sets.len())
                .filter(|&set| overall[set] > 0.01 * total)
                .take(8)
                .map(|set| rows(set, 4.0))
                .collect(),
        };
        let steps =
            if self.larger[1] > self.larger[0] { ", with four times the steps," } else { "" };
        let needed = needed.join(" and ");
        Some(format!("{note}. About {needed}{steps} would halve the second interval's width"))
    }
}
