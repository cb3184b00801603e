//! A second interval, which adds input uncertainty to the simulation's error.
//!
//! It is the percentile bootstrap: every data set is resampled, the model is run on each
//! resample with the same random numbers, and the interval runs between two of their values. It comes after the main
//! run and shares nothing with it, so the first interval keeps its bits.

mod ends;
mod notes;
mod ranks;
mod resamples;
mod runs;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use ubta_core::{Confidence, Stream};
use ubta_modelfile::{DataSet, Model, ModelFile, Scheme};
use ubta_parallel::Threads;

use self::ends::{Place, Spread, Target};
use self::notes::Findings;
pub use self::notes::note_left_out;
use self::ranks::Standardized;
use self::resamples::Resamples;
use self::runs::Runs;
use crate::allowance::Allowance;
use crate::error::Result;
use crate::figure::Figure;
use crate::outcome::{Answer, Outcome};
use crate::study::Notice;

/// With the data as one more, there are enough resamples for this many to lie beyond the interval, ...
const BEYOND: f64 = 10.0;
/// ... and their number is within these.
const RESAMPLES: (f64, f64) = (200.0, 2000.0);

/// A long tail in the data widens the interval as Student's t does, down to so many degrees of freedom.
const FEWEST_DEGREES: f64 = 20.0;

/// A data set's tail bears on a mean if the set has this share of the mean's variance.
const WEIGHTY: f64 = 0.2;

/// Under a time, the second interval ends by this many times that.
const LATEST: f64 = 1.3;

const NOT_SPLIT: &str = "the resamples get plain runs, which do not see a rare event";

/// Adds the second interval to an outcome of this file's `models`, if they resample any data. If the run is cancelled
/// meanwhile, or its time runs out, a warning says that it is left out.
pub fn add(
    outcome: &mut Outcome,
    file: &ModelFile,
    models: &[Arc<Model>],
    allowance: Option<Allowance>,
    threads: &Threads,
) -> Result<()> {
    if models.iter().all(|model| model.data_sets().is_empty()) {
        return Ok(());
    }
    let deadline = allowance.map(|own| own.deadline(LATEST));
    let mut run = |threads: &Threads| bootstrap(outcome, file, models, deadline, threads);
    let result = match deadline {
        Some(deadline) => threads.until(deadline, run),
        None => run(threads),
    };
    match result {
        Err(error) if !error.is_interruption() => return Err(error),
        Err(_) if threads.is_cancelled() => notes::interrupted(outcome),
        Err(_) => notes::out_of_time(outcome),
        Ok(()) => {}
    }
    Ok(())
}

/// How many resamples to take, and the rank of those that end the interval. There is none if all are too few.
fn size(confidence: Confidence, sets: &[Resamples]) -> Option<(usize, usize)> {
    let count = (BEYOND / (1.0 - confidence.get())).round().clamp(RESAMPLES.0, RESAMPLES.1);
    let degrees = sets.iter().map(Resamples::degrees_of_freedom).fold(f64::INFINITY, f64::min);
    let rank = |tail: f64| (count * tail + 0.05) as usize;
    let widened = rank(confidence.normal_tail(degrees.max(FEWEST_DEGREES))).max(1);
    (rank(0.5 - confidence.get() / 2.0) > 0).then_some((count as usize - 1, widened))
}

/// The place of these data among the `sets`. Data that are named twice are one sample, and so have one resample.
fn place_among(sets: &mut Vec<Resamples>, data: &DataSet, seeds: &mut Stream) -> usize {
    sets.iter().position(|set| set.data.holds(&data.values, data.scheme)).unwrap_or_else(|| {
        sets.push(Resamples::new(data.clone(), seeds.word().bits()));
        sets.len() - 1
    })
}

fn bootstrap(
    outcome: &mut Outcome,
    file: &ModelFile,
    models: &[Arc<Model>],
    deadline: Option<Instant>,
    threads: &Threads,
) -> Result<()> {
    let Some(main) = &outcome.plan.runs else { return Ok(()) };
    if outcome.answers.iter().all(Answer::is_split) {
        note_left_out(outcome, NOT_SPLIT);
        return Ok(());
    }
    let study = &outcome.study;
    let running =
        Vec::from_iter((0..study.cases.len()).filter(|&at| study.cases[at].refusal.is_none()));
    let (mut sets, mut cases, mut seeds) =
        (Vec::new(), Vec::new(), Stream::new(!study.method.seed()));
    for (&case, model) in running.iter().zip(models) {
        let mut file = file.clone().with_common_noise();
        study.cases[case].setting.iter().try_for_each(|(key, value)| file.set(key, value))?;
        let own = model.data_sets().iter().map(|data| place_among(&mut sets, data, &mut seeds));
        cases.push((file, Vec::from_iter(BTreeSet::from_iter(own))));
    }
    let Some((resamples, rank)) = size(study.method.confidence(), &sets) else {
        note_left_out(outcome, "resamples cannot show a confidence above 99.9%");
        return Ok(());
    };

    let places: Vec<Place> = Vec::from_iter(outcome.answers.iter().map(|answer| {
        let measures = &study.cases[answer.case].measures;
        let measure = measures.iter().position(|own| own.name == answer.name()).unwrap_or(0);
        (running.partition_point(|&case| case < answer.case), measure)
    }));
    let is_chance = |&(case, measure): &Place| {
        models[case].reads_only_events(&models[case].measures()[measure])
    };
    let chances = Vec::from_iter(places.iter().map(is_chance));
    let of_answers = places.iter().map(|&measure| Target { measure, less: None });
    let of_differences = outcome.differences.iter().map(|difference| {
        let [from, to] = difference.answers.map(|answer| places[answer]);
        Target { measure: to, less: Some(from) }
    });
    let targets = Vec::from_iter(of_answers.chain(of_differences));

    let cost = models.iter().map(|model| model.process().step_cost()).max().unwrap_or(1).max(1);
    let plans = runs::plans((outcome, &chances), main.runs(), cost, resamples)?;
    let mut runs = Runs { cases, sets: &sets, plans, deadline, threads };
    let features = sets.iter().map(|set| threads.each(resamples, |number, _| set.features(number)));
    let features = Standardized::new(features.collect::<Result<Vec<_>, _>>()?.into_iter());
    let (mut steps, is_brief) = (0, runs.fit_to_deadline(main.runs(), cost, resamples)?);
    let (mut spreads, is_cut) =
        ends::find(&runs, &targets, (&features, resamples, rank), &mut steps)?;
    if sets.iter().any(|set| matches!(set.data.scheme, Scheme::Blocks(_))) {
        spreads.iter_mut().for_each(Spread::mirror);
    }

    let sets_of = |answer: usize| &runs.cases[places[answer].0].1;
    let has_data = |&answer: &usize| !sets_of(answer).is_empty();
    let mut findings = Findings::new(&sets, resamples, steps);
    for (at, answer) in
        outcome.answers.iter_mut().enumerate().filter(|(at, own)| has_data(at) && !own.is_split())
    {
        let spread = &spreads[at];
        // An event that the resamples' short runs never saw gets no interval, which would claim that the data do not matter.
        if spread.seen || answer.is_quantile() || answer.figure.std_error == Some(0.0) {
            answer.with_data_error = interval(&answer.figure, spread, chances[at].then_some(0.0));
        }
        let shares = features.shares(&spread.ranking, sets_of(at));
        if answer.with_data_error.is_some()
            && answer.figure.bounds.is_none()
            && !answer.is_quantile()
        {
            let mut weighty = sets.iter().zip(&shares).filter(|(_, share)| **share > WEIGHTY);
            let warning = weighty.find_map(|(set, _)| set.too_skewed());
            answer.warnings.extend(
                warning.map(|own| Notice { measure: Some(answer.name().to_owned()), ..own }),
            );
        }
        findings.add(answer, spread, shares);
    }
    for (difference, spread) in outcome.differences.iter_mut().zip(&spreads[places.len()..]) {
        let with_data = Vec::from_iter(difference.answers.into_iter().filter(has_data));
        let has_interval = |&at: &usize| outcome.answers[at].with_data_error.is_some();
        if !with_data.is_empty() && with_data.iter().all(has_interval) {
            let least = difference.answers.iter().all(|&at| chances[at]).then_some(-1.0);
            difference.with_data_error = interval(&difference.figure, spread, least);
        }
    }
    findings.write(outcome);
    if outcome.answers.iter().any(Answer::is_split) {
        outcome.study.notes.push(format!(
            "What came by splitting has no interval with the data's error: {NOT_SPLIT}"
        ));
    }
    if is_brief || is_cut {
        notes::hurried(outcome);
    }
    Ok(())
}

/// The two errors are independent, so their squares add on each side. A figure that is made of probabilities has a
/// `least` value, and is at most 1 unless the resamples show otherwise, as those of a ratio may.
fn interval(figure: &Figure, spread: &Spread, least: Option<f64>) -> Option<(f64, f64)> {
    let (value, half) = (figure.value, figure.half_width?);
    let [below, above] = spread.reach.map(|reach| libm::hypot(reach, half));
    let (least, most) = match least {
        Some(least) if least <= spread.range.0 && spread.range.1 <= 1.0 => (least, 1.0),
        // Simulation error must not take the lower end of a wait below 0, where no resample was.
        _ if spread.range.0 >= 0.0 && below.is_finite() => (0.0, f64::INFINITY),
        _ => (f64::NEG_INFINITY, f64::INFINITY),
    };
    let low = (value - below).max(least.min(value - half));
    let high = (value + above).min(most.max(value + half));
    Some((figure.clipped(low), figure.clipped(high)))
}
