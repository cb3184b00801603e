//! Networks of queues, against their product form and against themselves.

use ubta_core::rand::RngExt;
use ubta_core::time_average::{self, Plan, Question};
use ubta_core::{Confidence, Isa, Moments, Process, Request, Serial, Shape, Side, Stream};
use ubta_models::{Class, Distribution, Network, Station};

use crate::support::assert_near;

fn mean(mean: f64) -> Distribution {
    Distribution::exponential(1.0 / mean).unwrap()
}

/// The mean wait of an M/M/c queue, by Erlang's formulas.
fn erlang_wait(rate: f64, service: f64, servers: usize) -> f64 {
    let offered = rate * service;
    let blocked =
        (1..=servers).fold(1.0, |last, count| offered * last / (count as f64 + offered * last));
    let delayed = blocked / (1.0 - offered / servers as f64 * (1.0 - blocked));
    delayed * service / (servers as f64 - offered)
}

#[test]
fn random_jackson_networks_match_their_product_form() {
    const MOST: usize = 5;
    let (mut random, names) = (Stream::new(17), ["a", "b", "c", "d", "e"]);
    for seed in 0..12 {
        let count = random.random_range(1..=MOST);
        let mut weights = |total: f64| {
            let raw = Vec::from_iter((0..count).map(|_| random.exponential().powi(2)));
            Vec::from_iter(raw.iter().map(|own| total * own / raw.iter().sum::<f64>()))
        };
        let (enter, next) =
            (weights(1.0), Vec::from_iter((0..count).map(|own| weights(0.2 + 0.1 * own as f64))));
        let mut visits = vec![0.0; count];
        for _ in 0..200 {
            let inflow = |to: usize| {
                enter[to] + (0..count).map(|from| visits[from] * next[from][to]).sum::<f64>()
            };
            visits = (0..count).map(inflow).collect();
        }
        let (mut stations, mut loads, mut waits) = (Vec::new(), Vec::new(), Vec::new());
        for own in 0..count {
            let (servers, load) = (random.random_range(1..=3), random.random_range(0.4..0.8));
            let (routes, service) =
                (names.into_iter().zip(next[own].clone()), load * servers as f64 / visits[own]);
            stations.push(
                Station::new(names[own], mean(service)).with_servers(servers).with_next(routes),
            );
            loads.push(load);
            waits.push(visits[own] * erlang_wait(visits[own], service, servers));
        }
        // With the same exponential service for all, priorities change nobody's count, and so no mean of all customers.
        let classes = (seed % 2 == 1).then(|| Class::new("first", 0.3).with_priority(1));
        let network =
            Network::new(mean(1.0), names.into_iter().zip(enter), stations, classes).unwrap();
        network
            .loads()
            .iter()
            .zip(loads)
            .for_each(|(found, load)| assert!((found - load).abs() < 1e-9));
        let last = count - 1;
        let process = network.measure(move |own| (own.wait(), own.wait_at(0), own.visits_to(last)));
        let request = Request::steps(3_000_000).with_seed(seed);
        let found = time_average::estimate(&process, &request, &Serial).unwrap().estimates;
        for (estimate, exact) in found.into_iter().zip([waits.iter().sum(), waits[0], visits[last]])
        {
            assert_near(estimate, exact);
        }
    }
}

/// Single servers in a line, each at this load, with a unit of service.
fn line(stations: usize, load: f64) -> Network {
    let station = |index: usize| {
        let next = (index + 1).to_string();
        Station::new(&index.to_string(), mean(1.0))
            .with_next((index + 1 < stations).then_some((&*next, 1.0)))
    };
    Network::new(mean(1.0 / load), [("0", 1.0)], (0..stations).map(station), []).unwrap()
}

#[test]
fn the_plain_average_is_biased_at_a_size_where_ours_is_not() {
    let (sojourn, exact) = (line(3, 0.85).measure(|own| own.sojourn()), 3.0 / 0.15);
    let plain = Plan::lr(500, 50, 4_000).unwrap().run(&sojourn, &Serial).unwrap();
    let Some(error) = plain.estimates[0].std_error else { panic!("{plain:?}") };
    assert!(plain.estimates[0].value < exact - 8.0 * error, "{:?}", plain.estimates);
    let ours = time_average::estimate(&sojourn, &Request::steps(plain.steps), &Serial).unwrap();
    assert!(ours.steps < plain.steps * 11 / 10 && ours.estimates[0].std_error < Some(error));
    assert_near(ours.estimates[0], exact);
}

#[test]
fn a_quantile_is_that_of_the_customers_and_not_of_the_steps() {
    // Through two such stations the time is the sum of two independent exponentials with a mean of 2.
    let below = |x: f64| 1.0 - (-x / 2.0).exp() * (1.0 + x / 2.0);
    let points = [0.5, 3.0, 20.0];
    let questions = points.map(|x| Question::Quantile { output: 0, probability: below(x) });
    let sojourn = line(2, 0.5).measure(|own| own.sojourn());
    let tuning =
        time_average::Tuning::new(&sojourn, &questions, &Request::steps(4_000_000), &Serial)
            .unwrap();
    for (estimate, exact) in
        tuning.run(&sojourn, &Serial).unwrap().estimates.into_iter().zip(points)
    {
        assert_near(estimate, exact);
        assert!(estimate.half_width(Confidence::default()).unwrap() < 0.03 * exact);
    }
}

/// Feedback, classes, priorities and both limits. With whole times, many events come at once.
fn busy(law: impl Fn(f64) -> Distribution) -> Network {
    let stations = [
        Station::new("a", law(1.0))
            .with_servers(2)
            .with_waiting_room(3)
            .with_next([("b", 0.7), ("a", 0.2)]),
        Station::new("b", law(2.0)).with_servers(3).with_patience(law(2.0)).with_next([("a", 0.3)]),
    ];
    let first = Class::new("x", 0.2)
        .with_priority(1)
        .with_service_at("b", law(3.0))
        .with_enter([("b", 1.0)]);
    let second = Class::new("y", 0.3).with_priority(2).with_next_at("b", [("b", 0.4)]);
    Network::new(law(1.0), [("a", 1.0)], stations, [first, second]).unwrap()
}

#[test]
fn copies_that_compare_equal_have_the_same_future() {
    const WIDTH: usize = 16;
    let whole =
        |mean: f64| Distribution::discrete(&[0.0, mean, 2.0 * mean], &[0.25, 0.5, 0.25]).unwrap();
    for network in [busy(mean), busy(whole)] {
        let process =
            network.measure(|own| (own.wait_at(1), own.service(), own.class(), own.blocked()));
        let (mut lanes, mut stream) = (process.lanes(WIDTH, Isa::best()), Stream::new(3));
        let (mut values, mut met, mut equal) =
            ([[0.0; 4 * WIDTH]; 2], [false; WIDTH], [false; WIDTH]);
        let (mut checked, mut differed) = (0, 0);
        // It is long enough for the clocks to be put back many times.
        for step in 0..100_000 {
            if step % 500 == 0 {
                lanes.restart(Side::Follower);
                met.fill(false);
            }
            lanes.draw(&mut stream, 1);
            lanes.advance(Side::Leader, 0..1, Some(&mut values[0]));
            lanes.advance(Side::Follower, 0..1, Some(&mut values[1]));
            lanes.compare(&mut equal);
            for lane in 0..WIDTH {
                let same = (0..4).all(|output| {
                    values[0][output * WIDTH + lane] == values[1][output * WIDTH + lane]
                });
                assert!(!met[lane] || same && equal[lane], "lane {lane} parted at step {step}");
                (checked, differed) = (checked + u32::from(met[lane]), differed + u32::from(!same));
                met[lane] = equal[lane];
            }
        }
        assert!(checked > 500_000 && differed > 10_000, "{checked} {differed}");
    }
}

#[test]
fn the_noise_that_controls_use_has_the_moments_that_it_claims() {
    const STEPS: usize = 400_000;
    let process =
        busy(|mean| Distribution::gamma(2.0, mean / 2.0).unwrap()).measure(|own| own.wait());
    let mut lanes = process.lanes(1, Isa::best());
    lanes.draw(&mut Stream::new(5), STEPS);
    let regressors = lanes.regressors().unwrap();
    let source = regressors.layout().sources()[0].clone();
    let mut recorded = vec![0.0; source.columns() * STEPS];
    regressors.advance_recording(Side::Leader, 0..STEPS, &mut vec![0.0; STEPS], &mut recorded);
    assert_eq!(source.noise.len(), 4);
    for (law, column) in source.noise.iter().zip(recorded[source.features * STEPS..].chunks(STEPS))
    {
        let [mean, variance] =
            [Shape::Linear, Shape::Square].map(|shape| law.expectation(shape).unwrap());
        let squares = Vec::from_iter(column.iter().map(|x| (x - mean).powi(2)));
        for (seen, exact) in [(Moments::of(column), mean), (Moments::of(&squares), variance)] {
            assert!(
                (seen.mean() - exact).abs() < 4.0 * seen.std_error(),
                "{} against {exact}",
                seen.mean()
            );
        }
    }
}

#[test]
fn a_short_service_beside_long_gaps_keeps_its_accuracy() {
    // Each customer is alone, so its time in the network is its service, however far the clock has run.
    let stations =
        [Station::new("a", Distribution::constant(1e-9).unwrap()).with_next([("a", 0.5)])];
    let network = Network::new(mean(1e9), [("a", 1.0)], stations, []).unwrap();
    let report = Plan::lr(1_000, 0, 64)
        .unwrap()
        .run(&network.measure(|own| (own.sojourn(), own.wait())), &Serial);
    let estimates = report.unwrap().estimates;
    assert_near(estimates[0], 2e-9);
    assert_eq!(estimates[1].value, 0.0);
}
