//! Functions of a queue's long-run means.

use ubta_core::job::{Job, Merger, Stage, Summary};
use ubta_core::means::{Antithetic, Batched, Sample};
use ubta_core::multilevel::Levels;
use ubta_core::time_average::{Plan, Question, Share, answer_function, estimate_function};
use ubta_core::{
    Chain, Driver, Error, Isa, Mapped, Precision, Process, Report, Request, Serial, math,
};
use ubta_models::{Ar1, Distribution, Queue};

use crate::support::assert_near;

/// The excess of an M/M/1 wait over a threshold, and whether there is any. Their ratio is ½.
fn excess(threshold: f64) -> impl Process {
    let [gaps, service] = [8.0, 10.0].map(|rate| Distribution::exponential(rate).unwrap());
    let queue = Queue::new(gaps, service, 1).unwrap();
    Mapped::new(queue, move |&wait: &f64| ((wait - threshold).max(0.0), wait > threshold))
}

fn ratio(means: &[f64]) -> f64 {
    means[0] / means[1]
}

fn warnings<D>(report: &Report<D>) -> Vec<(&'static str, Option<usize>)> {
    report.warnings.iter().map(|warning| (warning.code(), warning.output())).collect()
}

#[test]
fn a_ratio_a_mean_and_a_quantile_share_one_run() {
    let questions = [Question::Quantile { output: 0, probability: 0.95 }, Question::Mean(0)];
    let request = Request::default();
    let report = answer_function(&excess(0.0), &questions, &ratio, &request, &Serial).unwrap();
    for (&estimate, truth) in report.estimates.iter().zip([4f64.ln(), 0.4, 0.5]) {
        assert_near(estimate, truth);
        assert!(estimate.half_width(request.confidence).unwrap() < 0.0125 * truth);
    }
    assert_eq!((report.estimates.len(), warnings(&report)), (3, vec![]));
}

#[test]
fn a_rare_denominator_gets_long_batches() {
    let request = Request::precision(Precision::Relative(0.05));
    let report = estimate_function(&excess(2.0), &ratio, &request, &Serial).unwrap();
    assert_near(report.estimates[0], 0.5);
    assert_eq!(warnings(&report), []);
}

#[test]
fn the_details_repeat_the_run_and_a_budget_is_kept() {
    let (process, request) = (excess(0.0), Request::steps(5_000_000).with_seed(3));
    let report = estimate_function(&process, &ratio, &request, &Serial).unwrap();
    assert!((4_000_000..6_000_000).contains(&report.steps), "{}", report.steps);
    let details = &report.details;
    let batched =
        Batched::new(details.plan.runs.routine(&process).unwrap(), details.plan.batch).unwrap();
    let again = details.plan.levels.run(&Antithetic::new(&batched, &ratio), &Serial).unwrap();
    assert_eq!(again.estimates, report.estimates);
}

#[test]
fn the_routine_is_unbiased_where_its_runs_are_not() {
    let (process, plain) = (excess(0.0), Plan::lr(50, 5, 50_000).unwrap());
    let plan = plain.clone().ulr(Levels::exponential(0.5).unwrap(), Share::HalfTheWork).unwrap();
    let report = Sample::new(200_000).mean(&plan.routine(&process).unwrap(), &Serial).unwrap();
    assert_near(report.estimates[0], 0.4);
    assert_near(report.estimates[1], 0.8);
    let bias = 0.4 - plain.run(&process, &Serial).unwrap().estimates[0].value;
    assert!(bias > 8.0 * report.estimates[0].std_error.unwrap());
    assert!(plain.routine(&process).is_err());
}

#[test]
fn doubts_about_a_mean_reach_the_outputs_that_read_it() {
    // For a standard normal x, e^(x²/3) has a tail index of 1.5.
    let normal = Ar1::new(0.0, 0.0).unwrap();
    let process = normal.measure(|&x| (math::exp(x * x / 3.0), x > 0.0, x > 9.0));
    let function = |means: &[f64]| [means[1] * means[1], ratio(means), means[1] * (1.0 + means[2])];
    let report =
        estimate_function(&process, &function, &Request::steps(5_000_000), &Serial).unwrap();
    let found = warnings(&report);
    assert!(
        found.contains(&("heavy-tail", Some(1))) && found.contains(&("never-seen", Some(2))),
        "{found:?}"
    );
    assert!(found.iter().all(|(_, output)| *output != Some(0)), "{found:?}");
    assert_eq!(report.estimates[2].std_error, None);
}

#[test]
fn what_is_not_finite_is_blamed_on_its_own_output() {
    let (request, questions) = (Request::steps(2_000_000), [Question::Mean(0)]);
    let error = answer_function(&excess(99.0), &questions, &ratio, &request, &Serial).unwrap_err();
    assert!(matches!(error, Error::NonFiniteFunction { output: 1, .. }), "{error:?}");
    assert!(error.to_string().contains("NaN where the means are [0.0, 0.0]"), "{error}");

    let process = Mapped::new(excess(0.0), |&wait: &f64| (wait, wait.ln()));
    let function = |means: &[f64]| [means[0] * means[0], means[1].exp()];
    let error = answer_function(&process, &questions, &function, &request, &Serial).unwrap_err();
    assert!(matches!(error, Error::NonFiniteMeasure { output: 2, .. }), "{error:?}");
}

/// Runs the blocks backwards on the baseline instruction set, and leaves out some of the main job's.
struct Awkward {
    left_out: u64,
}

impl Driver for Awkward {
    fn run(&self, job: &Job<'_>) -> ubta_core::Result<Summary> {
        let blocks = job.blocks() - if job.stage() == Stage::Main { self.left_out } else { 0 };
        let (mut merger, isa) = (Merger::default(), Isa::named("baseline").unwrap());
        for block in (0..blocks).rev() {
            merger.insert(block, job.run_block(block, isa, &false.into())?);
        }
        Ok(merger.prefix())
    }
}

#[test]
fn any_driver_gives_the_same_bits_and_an_interrupted_one_a_partial_estimate() {
    let (process, request) = (excess(0.0), Request::steps(1_000_000));
    let run = |driver: &dyn Driver| estimate_function(&process, &ratio, &request, driver);
    assert_eq!(run(&Awkward { left_out: 0 }), run(&Serial));

    let uniform = ubta_core::means::from_fn(|stream| stream.uniform());
    let report = Sample::new(2_000_000).mean(&uniform, &Awkward { left_out: 1 }).unwrap();
    assert_near(report.estimates[0], 0.5);
    assert_eq!(warnings(&report), [("partial", None)]);
}
