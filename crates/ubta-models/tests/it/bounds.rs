//! Each ready ν against pairs of copies that begin at different times and then share their noise.

use ubta_core::time_average::Bounds;
use ubta_core::{Chain, Moments, Stream};
use ubta_models::{Ar1, Distribution, Garch, Queue};

/// Checks E(X − X′)² ≤ ν(i) at each of these i, and that ν(i) is no more than `slack` times that.
fn holds(bounds: &Bounds, start: f64, step: impl Fn([&mut f64; 2], &mut Stream), slack: f64) {
    let mut stream = Stream::new(1);
    for shared in [0, 5, 20] {
        let gap = |_| {
            let (mut old, mut new) = (start, start);
            (0..300).for_each(|_| step([&mut old, &mut 0.0], &mut stream));
            (0..shared).for_each(|_| step([&mut old, &mut new], &mut stream));
            (old - new) * (old - new)
        };
        let squares = Moments::of(&Vec::from_iter((0..4000).map(gap)));
        let nu = bounds.bias_at(shared).powi(2);
        assert!(squares.mean() - 4.0 * squares.std_error() <= nu, "{squares:?} against {nu}");
        assert!(nu < slack * squares.mean(), "{squares:?} against {nu}");
    }
}

fn of_chain(chain: &impl Chain<State = f64>, bounds: &Bounds, slack: f64) {
    let step = |copies: [&mut f64; 2], stream: &mut Stream| {
        let noise = chain.draw(stream);
        copies.into_iter().for_each(|copy| chain.step(copy, &noise));
    };
    holds(bounds, chain.start(), step, slack);
}

#[test]
fn the_autoregression_and_garch_keep_within_theirs() {
    let chain = Ar1::new(0.9, 3.0).unwrap();
    of_chain(&chain, &chain.bounds().unwrap(), 1.2);
    let garch = Garch::new(1.2e-6, 0.05, 0.92).unwrap().with_start(2e-5).unwrap();
    of_chain(&garch, &garch.bounds(1.0, 1.0).unwrap(), 8.0);
    // The variance of this one has no second moment.
    assert!(Garch::new(1e-6, 0.3, 0.69).unwrap().bounds(1.0, 1.0).is_err());
}

#[test]
fn a_queue_keeps_within_its_own_and_one_with_no_bound_says_so() {
    let exponential = |rate| Distribution::exponential(rate).unwrap();
    for (arrivals, service) in [
        (exponential(0.7), exponential(1.0)),
        (Distribution::lognormal(0.2, 0.5).unwrap(), Distribution::erlang(2, 2.0).unwrap()),
        (exponential(0.8), Distribution::uniform(0.5, 1.5).unwrap()),
    ] {
        let queue = Queue::new(arrivals.clone(), service.clone(), 1).unwrap();
        let step = |copies: [&mut f64; 2], stream: &mut Stream| {
            let (mut gap, mut work) = ([0.0], [0.0]);
            arrivals.fill(stream, &mut gap);
            service.fill(stream, &mut work);
            copies.into_iter().for_each(|wait| *wait = (*wait + work[0] - gap[0]).max(0.0));
        };
        holds(&queue.bounds().unwrap(), 0.0, step, 100.0);
    }
    // For M/M/1, η = 4ρ/(1 + ρ)², at γ = (1 − ρ)/2.
    let bounds = Queue::new(exponential(0.5), exponential(1.0), 1).unwrap().bounds().unwrap();
    let ratio = (bounds.bias_at(1) / bounds.bias_at(0)).powi(2);
    assert!((ratio - 8.0 / 9.0).abs() < 1e-5, "{ratio}");
    for (service, servers) in [(Distribution::lomax(7.0, 1.0).unwrap(), 1), (exponential(1.0), 2)] {
        assert!(Queue::new(exponential(0.5), service, servers).unwrap().bounds().is_err());
    }
}
