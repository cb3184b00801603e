//! A chain's measures from plain runs, with no pilot and no correction. They are quick and a little biased, so they serve
//! to compare and to choose, and are never shown as estimates.

use ubta_core::time_average::{Plan, Question};
use ubta_core::{Confidence, Estimate};
use ubta_modelfile::{Measure, Model, Statistic};
use ubta_parallel::Threads;

use crate::error::Result;

/// A value from one set of runs, and roughly its standard error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub value: f64,
    pub noise: f64,
}

/// One for each measure of a model, unless its value is not finite.
pub type Readings = Vec<Option<Reading>>;

/// The readings, and the steps that they took. With `by_interval`, those of each interval of a schedule follow in turn.
pub fn read(
    model: &Model,
    by_interval: bool,
    plan: &Plan,
    threads: &Threads,
) -> Result<(Readings, u64)> {
    let timetable = model.timetable().filter(|_| by_interval);
    let process = if timetable.is_some() { model.whole_process() } else { model.process() };
    // Each measure that has a value, with how far its outputs lie after those of the whole cycle.
    let mut wanted = Vec::from_iter(model.measures().iter().map(|own| Some((own, 0))));
    if let Some(timetable) = timetable {
        for interval in 0..timetable.arrivals.len() {
            wanted.extend(model.measures().iter().enumerate().map(|(at, own)| {
                timetable.has(interval, at).then_some((own, timetable.outputs * (1 + interval)))
            }));
        }
    }
    let mut questions = Vec::from_iter((0..process.outputs()).map(Question::Mean));
    let asked =
        wanted.iter().flatten().filter_map(|(own, offset)| own.statistic().question(*offset));
    questions.extend(asked.filter(|own| !matches!(own, Question::Mean(_))));
    let report = match questions.len() == process.outputs() {
        true => plan.run(&process, threads)?,
        false => plan.answer(&process, &questions, Confidence::default(), threads)?,
    };
    let reading =
        |own: &Estimate| Reading { value: own.value, noise: own.std_error.unwrap_or(0.0) };
    let mut quantiles = report.estimates[process.outputs()..].iter();
    let mut of_measure = |(measure, offset): (&Measure, usize)| {
        let mean = |&output: &usize| reading(&report.estimates[output + offset]);
        let reading = match measure.statistic() {
            Statistic::Mean { output } => mean(output),
            Statistic::FunctionOfMeans(function) => {
                let inputs = Vec::from_iter(function.outputs().iter().map(mean));
                plug_in(|means| function.evaluate(means), &inputs)
            }
            _ => reading(quantiles.next()?),
        };
        reading.value.is_finite().then_some(reading)
    };
    Ok((wanted.into_iter().map(|own| of_measure(own?)).collect(), report.steps))
}

/// The function at the means, whose errors are taken as independent.
fn plug_in(function: impl Fn(&[f64]) -> f64, inputs: &[Reading]) -> Reading {
    let means = Vec::from_iter(inputs.iter().map(|input| input.value));
    let value = function(&means);
    let effect = |input: usize| {
        let mut moved = means.clone();
        moved[input] += inputs[input].noise;
        function(&moved) - value
    };
    let effects = (0..inputs.len()).map(effect).filter(|effect| effect.is_finite());
    Reading { value, noise: effects.fold(0.0, libm::hypot) }
}
