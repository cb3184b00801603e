//! Rare events of chains that are written in Rust.

use ubta_core::time_average::{self, Question};
use ubta_core::{Chain, Isa, Precision, Request, Serial, Stream, splitting};

use crate::support::{Backwards, Recursion, assert_near, mm1};

fn within(share: f64) -> Request {
    Request::precision(Precision::Relative(share))
}

/// A count that rises with a chance of 0.3 and otherwise falls, and which no default can read. It is geometric, with ratio 3/7.
struct Count {
    has_score: bool,
}

impl Chain for Count {
    type State = u32;
    type Noise = bool;

    fn start(&self) -> u32 {
        0
    }

    fn draw(&self, stream: &mut Stream) -> bool {
        stream.uniform() < 0.3
    }

    fn step(&self, count: &mut u32, rises: &bool) {
        *count = if *rises { *count + 1 } else { count.saturating_sub(1) };
    }

    fn splitting_score(&self, count: &u32) -> Option<f64> {
        self.has_score.then_some((*count).into())
    }
}

#[test]
fn a_chain_that_gives_a_score_has_its_rare_output_split_and_the_others_averaged() {
    let process = Count { has_score: true }.measure(|&count| (f64::from(count), count >= 25));
    let report = splitting::estimate(&process, &within(0.08), &Serial).unwrap();
    assert_near(report.estimates[0], 0.75);
    assert_near(report.estimates[1], (3.0f64 / 7.0).powi(25));
    assert_eq!((report.details.is_split, report.warnings), (vec![false, true], Vec::new()));
}

#[test]
fn a_chain_with_nothing_to_climb_is_told_so() {
    let process = Count { has_score: false }.measure(|&count| count >= 25);
    let report = splitting::estimate(&process, &within(0.1), &Serial).unwrap();
    let codes = Vec::from_iter(report.warnings.iter().map(|own| own.code()));
    assert_eq!((codes, report.estimates[0].std_error), (vec!["never-seen", "not-split"], None));
}

#[test]
fn a_far_quantile_and_a_mean_given_a_rare_event_are_right() {
    let question = Question::Quantile { output: 0, probability: 1.0 - 1e-8 };
    let report =
        splitting::answer(&mm1(0.5).measure(|&wait| wait), &[question], &within(0.01), &Serial)
            .unwrap();
    assert_near(report.estimates[0], 2.0 * f64::ln(0.5e8));
    assert_eq!(report.details.is_split, [true]);

    let tail = mm1(0.5).measure(|&wait| (wait > 30.0, (wait - 30.0).max(0.0)));
    let report = splitting::estimate_function(
        &tail,
        &|means: &[f64]| means[1] / means[0],
        &within(0.05),
        &Serial,
    )
    .unwrap();
    assert_near(report.estimates[0], 2.0);
    assert_eq!(report.details.is_split, [true]);
}

#[test]
fn a_start_beyond_the_event_leaves_no_trace() {
    // A plain run that left out its first 150 steps would still be mostly made of its start.
    let draw = |stream: &mut Stream| stream.exponential() - 2.0 * stream.exponential();
    let queue = Recursion(100.0, draw, |wait: f64, change: f64| (wait + change).max(0.0));
    let report =
        splitting::estimate(&queue.measure(|&wait| wait > 40.0), &within(0.08), &Serial).unwrap();
    assert_near(report.estimates[0], 0.5 * f64::exp(-20.0));
}

#[test]
fn every_instruction_set_and_order_of_blocks_gives_the_same_bits() {
    let process = Count { has_score: true }.measure(|&count| count >= 18);
    let first = splitting::estimate(&process, &within(0.2), &Serial).unwrap();
    assert_eq!(first.details.is_split, [true]);
    for isa in Isa::available() {
        let driver = Backwards { isa, limit: u64::MAX };
        assert_eq!(splitting::estimate(&process, &within(0.2), &driver).unwrap(), first, "{isa:?}");
    }
}

#[test]
fn a_common_event_gets_just_what_a_time_average_gives() {
    let process = mm1(0.5).measure(|&wait| wait > 4.0);
    let plain = time_average::estimate(&process, &within(0.02), &Serial).unwrap();
    let report = splitting::estimate(&process, &within(0.02), &Serial).unwrap();
    assert_eq!((report.estimates, report.steps), (plain.estimates, plain.steps));
}
