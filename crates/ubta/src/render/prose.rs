//! The words around the numbers, which the terminal and the page share.

use std::collections::{HashMap, HashSet};

use super::digits::{about, grouped, significant};
use super::meetings;
use super::summary::Summary;
use crate::outcome::{Answer, Outcome, Second};
use crate::status;
use crate::study::Case;

/// The gains of only so many measures are spelled out.
const GAINS_SHOWN: usize = 6;

/// The most that can be said of all the answers.
fn verdict(outcome: &Outcome) -> &'static str {
    let with = |status: &str| {
        Vec::from_iter(outcome.answers.iter().filter(|answer| answer.status() == status))
    };
    let (consistent, all) = (with(status::CONSISTENT), outcome.answers.len());
    let doubted = !with(status::DOUBTFUL).is_empty()
        || outcome.differences.iter().any(|own| !own.warnings.is_empty());
    let only_quantiles = consistent.iter().all(|answer| answer.is_quantile());
    match consistent.len() {
        _ if !with(status::BIASED).is_empty() => {
            "Biased: a plain average keeps a trace of its start, which the intervals leave out"
        }
        _ if doubted && outcome.plan.is_consistent() => {
            "In doubt, and at best consistent: see the warnings"
        }
        _ if doubted => {
            "In doubt: where there is a warning, the true value may lie outside the interval"
        }
        _ if outcome.plan.is_consistent() => {
            "Consistent, not unbiased: copies of the chain never met"
        }
        0 => "Unbiased",
        _ if consistent.iter().any(|own| own.measure.kind.is_spread()) => {
            "Any means are unbiased; standard deviations and quantiles are consistent, not unbiased"
        }
        count if count == all && only_quantiles => "Quantiles are consistent, not unbiased",
        _ if only_quantiles => "Means are unbiased; quantiles are consistent, not unbiased",
        count if count == all => {
            "Consistent, not unbiased: the intervals include the bias that is left"
        }
        _ => {
            "Those so marked are consistent, with the bias that is left inside their intervals; the others are unbiased"
        }
    }
}

/// What kind of estimate this is.
pub fn standing(outcome: &Outcome) -> Vec<String> {
    let mut lines = Vec::new();
    if outcome.ends_a_cut_search {
        lines.push("Partial: the search was interrupted.".into());
    } else if outcome.second_interval == Second::Interrupted {
        lines.push("Partial: the run was interrupted after its plan was done.".into());
    } else if outcome.is_partial() {
        lines.push(
            "Partial: the run was interrupted, and only the start of its plan counts.".into(),
        );
    }
    lines.push(format!("{}.", verdict(outcome)));
    if !outcome.plan.meetings.is_empty() {
        lines.push("Each ± is Monte Carlo error, which more steps would shrink. It is not a credible interval.".into());
        lines.extend(Summary::of(outcome).key());
    }
    lines
}

/// That, and then its method.
pub fn account(outcome: &Outcome) -> Vec<String> {
    [standing(outcome), method(outcome)].concat()
}

/// What it cost, and how it was made.
pub fn method(outcome: &Outcome) -> Vec<String> {
    let Outcome { study, steps, pilot_steps, .. } = outcome;
    let pilot = match pilot_steps {
        0 => String::new(),
        _ if *pilot_steps < steps / 100 => ", under 1% in pilots".to_owned(),
        _ => {
            format!(", {}% in pilots", significant(100.0 * *pilot_steps as f64 / *steps as f64, 2))
        }
    };
    let (method, seed) = (study.method.name(), study.method.seed());
    let each = if study.is_sweep() { " for each setting, on common random numbers" } else { "" };
    let mut lines = Vec::new();
    lines.push(format!("Spent {} steps{pilot}. Method {method}, seed {seed}.", about(*steps)));
    lines.push(format!("Plan{each}: {}.", outcome.plan.words));
    lines.extend(gains(outcome));
    lines.extend(meetings::account(outcome));
    lines.extend(outcome.rarest_regime.map(|steps| {
        format!(
            "A regime that is entered less often than once in {} steps could have been missed.",
            two_digits(steps as f64)
        )
    }));
    lines.extend(study.notes.iter().map(|note| format!("{note}.")));
    lines
}

/// What control variates gained for each measure, over all its settings.
fn gains(outcome: &Outcome) -> Option<String> {
    let of = |name: &str| {
        let own = outcome.answers.iter().filter(|answer| answer.name() == name);
        let gains = Vec::from_iter(own.filter_map(Answer::variance_reduction));
        let [least, most] = [f64::min, f64::max].map(|pick| gains.iter().copied().reduce(pick));
        let (least, most) = (two_digits(least?), two_digits(most?));
        let range = if least == most { least } else { format!("{least} to {most}") };
        Some(format!("{range} for {name}"))
    };
    let gained = outcome.answers.iter().filter(|own| own.variance_reduction().is_some());
    let gained = HashSet::<_>::from_iter(gained.map(Answer::name));
    let gains = Vec::from_iter(
        outcome.names().into_iter().filter(|own| gained.contains(own)).filter_map(of),
    );
    let more = match gains.len().saturating_sub(GAINS_SHOWN) {
        0 => String::new(),
        more => format!(", with {} more in the JSON", grouped(more as u64)),
    };
    let shown = gains[..gains.len().min(GAINS_SHOWN)].join(", ");
    (!gains.is_empty())
        .then(|| format!("Control variates divided the variance by about {shown}{more}."))
}

/// A number to two digits, grouped if it is large.
fn two_digits(number: f64) -> String {
    let text = significant(number, 2);
    let large = text.parse().ok().filter(|&whole: &f64| whole >= 100.0);
    large.map_or(text, |whole| about(whole as u64))
}

/// What was read and assumed. A sentence that all the cases share is given once.
pub fn notes(cases: &[Case]) -> Vec<String> {
    let running: Vec<_> = cases.iter().filter(|case| case.refusal.is_none()).collect();
    let mut counts = HashMap::<_, usize>::new();
    for case in &running {
        let sentences =
            HashSet::<_>::from_iter(case.notes.iter().flat_map(|note| note.split(". ")));
        sentences.into_iter().for_each(|sentence| *counts.entry(sentence).or_default() += 1);
    }
    let part = |note: &String, shared: bool| {
        let sentences = note.split(". ").filter(|own| (counts[own] == running.len()) == shared);
        Some(Vec::from_iter(sentences).join(". ")).filter(|part| !part.is_empty())
    };
    let common =
        running.iter().take(1).flat_map(|case| &case.notes).filter_map(|note| part(note, true));
    let own = running.iter().filter_map(|case| {
        let parts = Vec::from_iter(case.notes.iter().filter_map(|note| part(note, false)));
        (!parts.is_empty()).then(|| format!("At {}: {}.", case.label(), parts.join(". ")))
    });
    common.map(|note| format!("{note}.")).chain(own).collect()
}
