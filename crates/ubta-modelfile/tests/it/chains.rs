//! `[chain]` on lanes.

use ubta_core::time_average::Plan;
use ubta_core::{Isa, Serial, Side, Stream};

use crate::support::{model, trace};

#[test]
fn every_next_reads_the_old_state() {
    let swap = model("[chain]\nstart = { a = 1, b = 2 }\nnext = { b = 'a + b', a = 'b' }").unwrap();
    assert_eq!(trace(&swap, Isa::best(), 1, 4), [1.0, 2.0, 3.0, 5.0, 2.0, 3.0, 5.0, 8.0]);
    assert_eq!(swap.measures()[1].name(), "mean_b");
}

/// With t innovations both draw the same noise, which the built-in one scales by √(6/8).
#[test]
fn garch_as_a_chain_follows_the_built_in_one() {
    let built_in = model(
        "[garch]\nomega = 1.2e-6\nalpha = 0.05\nbeta = 0.92\nstart = 2e-5\ninnovations = 't(df=8)'",
    )
    .unwrap();
    let chain = "[chain]\nstart.v = 2e-5\nnoise.u = 't(df=8)'\n\
        next.v = '1.2e-6 + 0.05 * v * u^2 * 6/8 + 0.92 * v'";
    let [a, b] = [built_in, model(chain).unwrap()].map(|model| trace(&model, Isa::best(), 32, 16));
    approx::assert_relative_eq!(a[..], b[..], epsilon = 0.0, max_relative = 1e-13);
}

#[test]
fn lanes_keep_their_states_when_others_are_dropped() {
    let text = "[chain]\nstart = { x = 0, y = 0 }\nnoise.u = 'uniform(min=0, max=1)'\nnext = { x = 'u', y = 'x' }";
    let model = model(text).unwrap();
    let process = model.process();
    let (mut lanes, mut stream) = (process.lanes(3, Isa::best()), Stream::new(1));
    let mut equal = [false; 3];
    lanes.draw(&mut stream, 3);
    lanes.advance(Side::Leader, 0..2, None);
    lanes.advance(Side::Follower, 1..2, None);
    lanes.compare(&mut equal);
    assert_eq!((equal, lanes.distance(1)), ([false; 3], 1.0));
    lanes.advance(Side::Leader, 2..3, None);
    lanes.advance(Side::Follower, 2..3, None);
    lanes.compare(&mut equal);
    assert_eq!(equal, [true; 3]);

    let (mut before, mut after) = ([0.0; 6], [0.0; 4]);
    lanes.advance(Side::Leader, 0..1, Some(&mut before));
    lanes.retain(&[true, false, true]);
    lanes.draw(&mut stream, 1);
    lanes.advance(Side::Follower, 0..1, Some(&mut after));
    assert_eq!(after, [before[0], before[2], before[3], before[5]]);
}

#[test]
fn a_state_that_is_infinite_for_one_step_is_reported_by_name() {
    let text = "[chain]\nstart = { n = 0, ratio = 0 }\nnext = { n = 'n + 1', ratio = '1 / (n - 4)' }\n\
        [measure]\nm = 'ratio > 0'";
    let error =
        Plan::lr(100, 0, 16).unwrap().run(&*model(text).unwrap().process(), &Serial).unwrap_err();
    assert_eq!(error.to_string(), "the state variable `ratio` became NaN or infinite at step 5");
}
