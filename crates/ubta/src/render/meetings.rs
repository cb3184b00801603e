//! What a posterior's meeting times say: in words, in JSON and as a plot.

use serde::Serialize;
use ubta_core::mcmc::{Meetings, Schedule, Survey};

use super::digits::{counted, grouped};
use super::plot::{Look, Plot, Series};
use crate::figure::Figure;
use crate::outcome::Outcome;
use crate::study::Case;

/// The bound is given at about this many steps.
const PLACES: u64 = 16;

/// A bound below this counts as small.
const SMALL: f64 = 0.01;

#[derive(Serialize)]
pub struct MeetingTimes<'a> {
    lag: u64,
    median: u64,
    /// τ − L for each of the pilot's pairs, in rising order.
    times: &'a [u64],
    total_variation_bound: Vec<Bound>,
    schedule: Schedule,
}

#[derive(Serialize)]
struct Bound {
    step: u64,
    estimate: f64,
    std_error: Option<f64>,
}

/// A survey with its meeting times, which a saved plan lacks.
pub type Met<'a> = (&'a Survey, &'a Meetings);

/// Each case that ran with its survey, if it has coupled chains.
pub fn surveys(outcome: &Outcome) -> impl Iterator<Item = (&Case, Met<'_>)> {
    let running = outcome
        .study
        .cases
        .iter()
        .filter(|case| case.refusal.is_none())
        .zip(&outcome.plan.meetings);
    running.filter_map(|(case, survey)| Some((case, (survey, survey.meetings.as_ref()?))))
}

fn median(meetings: &Meetings) -> u64 {
    meetings.waits()[meetings.waits().len() / 2]
}

fn longest(meetings: &Meetings) -> u64 {
    meetings.waits().last().copied().unwrap_or(0)
}

/// Evenly spaced steps, from 0 to where the bound is 0.
fn steps(meetings: &Meetings) -> impl Iterator<Item = u64> + use<> {
    let (end, gap) = (longest(meetings), longest(meetings).div_ceil(PLACES).max(1));
    (0..=end.div_ceil(gap)).map(move |place| place * gap)
}

fn settled(meetings: &Meetings) -> u64 {
    let is_small = |step: &u64| meetings.total_variation_bound(*step).value < SMALL;
    meetings.waits().iter().copied().find(is_small).unwrap_or(longest(meetings))
}

impl<'a> From<Met<'a>> for MeetingTimes<'a> {
    fn from((Survey { schedule, .. }, meetings): Met<'a>) -> Self {
        let bound = |step| {
            let bound = meetings.total_variation_bound(step);
            Bound { step, estimate: bound.value, std_error: bound.std_error }
        };
        Self {
            lag: meetings.lag(),
            median: median(meetings),
            times: meetings.waits(),
            total_variation_bound: steps(meetings).map(bound).collect(),
            schedule: *schedule,
        }
    }
}

/// The sentences for the account of a run. A sweep's are of its slowest setting.
pub fn account(outcome: &Outcome) -> Vec<String> {
    let slowest = surveys(outcome).max_by_key(|(_, (_, meetings))| longest(meetings));
    let Some((case, (survey, meetings))) = slowest else { return Vec::new() };
    let at = case.subject(None).map(|at| format!(" are longest {at}")).unwrap_or_default();
    let modes = match surveys(outcome).any(|(_, (survey, _))| survey.has_far_mode) {
        _ if outcome
            .plan
            .meetings
            .iter()
            .flat_map(|own| &own.warnings)
            .any(|own| own.code() == "other-mode") =>
        {
            "Chains from far-off points found another mode, which is left out. Others"
        }
        true => {
            "Chains from far-off points found a mode that the start does not lead to, which is included. Others"
        }
        false => "Chains from far-off points found no other mode. One that they did not reach",
    };
    vec![
        format!(
            "Meeting times{at}: of {}, half met within {} and all within {}.",
            counted(meetings.waits().len() as u64, "pilot pair"),
            counted(
                median(meetings),
                if survey.hamiltonian.is_some() { "transition" } else { "step" }
            ),
            grouped(longest(meetings))
        ),
        format!("{modes} could have been missed."),
    ]
}

/// The bound on the total-variation distance against the step.
pub fn plot(outcome: &Outcome, case: &Case, (_, meetings): Met) -> Plot {
    let confidence = outcome.study.method.confidence();
    let mark = |step| Ok((Figure::new(&meetings.total_variation_bound(step), confidence), None));
    let series = Series {
        look: Look::Bars,
        name: String::new(),
        figures: steps(meetings).map(mark).collect(),
    };
    let places = Vec::from_iter(steps(meetings).map(|step| (step as f64, grouped(step))));
    let at = case.subject(None).map(|at| format!(", {at}")).unwrap_or_default();
    let mut plot = Plot::new(&format!("total-variation bound{at}"), "step", &places, &[series]);
    plot.caption =
        format!("The bound is estimated to be below 1% from step {}.", grouped(settled(meetings)));
    plot
}
