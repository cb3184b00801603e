//! Queues with patience and a waiting room, against a plain event-by-event simulation of the same customers.

use std::collections::VecDeque;
use std::ops::Range;

use approx::assert_relative_eq;
use ubta_core::time_average::{Question, Tuning, estimate};
use ubta_core::{Edition, Isa, Lanes, Process, Request, Serial, Side, Stream};
use ubta_models::{Distribution as D, Queue};

use crate::support::assert_near;

/// A customer's wait, service, whether it abandoned or was blocked, and the busy and the waiting that it found.
type Fields = [f64; 6];

/// A customer's service time, the time until the next arrival, and its patience.
type Brought = [f64; 3];

/// One station, on an absolute clock.
struct Events<'a> {
    customers: &'a [Brought],
    /// When each busy server will be done.
    ends: Vec<f64>,
    /// Who is waiting, and since when.
    line: VecDeque<(usize, f64)>,
    fields: Vec<Fields>,
}

impl Events<'_> {
    fn start(&mut self, who: usize, since: f64, now: f64) {
        self.fields[who][..2].copy_from_slice(&[now - since, self.customers[who][0]]);
        self.ends.push(now + self.customers[who][0]);
    }

    /// Handles the earliest departure or abandonment up to `until`, and says whether there was one.
    fn next(&mut self, until: f64) -> bool {
        let earliest = |times: &mut dyn Iterator<Item = f64>| {
            times.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY))
        };
        let (server, end) = earliest(&mut self.ends.iter().copied());
        let (place, deadline) =
            earliest(&mut self.line.iter().map(|&(who, since)| since + self.customers[who][2]));
        if end.min(deadline) > until {
            return false;
        }
        if end <= deadline {
            self.ends.swap_remove(server);
            if let Some((who, since)) = self.line.pop_front() {
                self.start(who, since, end);
            }
        } else if let Some((who, since)) = self.line.remove(place) {
            (self.fields[who][0], self.fields[who][2]) = (deadline - since, 1.0);
        }
        true
    }

    fn run(customers: &[Brought], servers: usize, room: usize) -> Vec<Fields> {
        let mut events =
            Events { customers, ends: Vec::new(), line: VecDeque::new(), fields: Vec::new() };
        let mut now = 0.0;
        for (who, [_, gap, _]) in customers.iter().enumerate() {
            while events.next(now) {}
            events.fields.push([
                0.0,
                0.0,
                0.0,
                0.0,
                events.ends.len() as f64,
                events.line.len() as f64,
            ]);
            if events.ends.len() < servers {
                events.start(who, now, now);
            } else if events.line.len() < room {
                events.line.push_back((who, now));
            } else {
                events.fields[who][3] = 1.0;
            }
            now += gap;
        }
        while events.next(f64::MAX) {}
        events.fields
    }
}

#[test]
fn every_customer_fares_as_in_an_event_by_event_simulation() {
    const STEPS: usize = 1500;
    const WIDTH: usize = 11;
    let lognormal = |mean| D::lognormal_with_moments(mean, mean).unwrap();
    for (servers, load, patience, room) in [
        (3, 1.2, Some(1.5), Some(4)),
        (1, 2.0, None, Some(6)),
        (5, 1.1, Some(2.0), None),
        (4, 0.9, None, Some(0)),
        (2, 0.9, None, None),
        // The latest edition keeps so many servers in a tree.
        (128, 0.99, None, None),
        (130, 1.5, Some(0.15), Some(12)),
        (150, 1.1, None, Some(0)),
    ] {
        let (service, arrivals) = (lognormal(1.0), lognormal(1.0 / (load * servers as f64)));
        let patience = patience.map(lognormal);
        let queue =
            Queue::with_limits(arrivals.clone(), service.clone(), servers, patience.clone(), room);
        let process = queue.unwrap().measure_with_waiting(|own, waiting| {
            [own.wait, own.service, own.abandoned.into(), own.blocked.into(), own.busy, waiting]
        });
        let (mut lanes, mut values) =
            (process.lanes(WIDTH, Isa::best()), vec![0.0; 6 * STEPS * WIDTH]);
        lanes.draw(&mut Stream::new(1).with_edition(Edition::LATEST), STEPS);
        lanes.advance(Side::Leader, 0..STEPS, Some(&mut values));

        let mut stream = Stream::new(1);
        let drawn = [Some(service), Some(arrivals), patience].map(|law| {
            let mut times = vec![f64::INFINITY; STEPS * WIDTH];
            law.inspect(|law| law.fill(&mut stream, &mut times));
            times
        });
        let mut totals = [0.0; 6];
        for lane in 0..WIDTH {
            let brought = |step| drawn.each_ref().map(|times| times[step * WIDTH + lane]);
            let customers = Vec::from_iter((0..STEPS).map(brought));
            for (step, fields) in
                Events::run(&customers, servers, room.unwrap_or(usize::MAX)).iter().enumerate()
            {
                for (field, &expected) in fields.iter().enumerate() {
                    assert_relative_eq!(
                        values[(field * STEPS + step) * WIDTH + lane],
                        expected,
                        epsilon = 1e-9
                    );
                    totals[field] += expected;
                }
            }
        }
        assert_eq!(
            [totals[2] > 100.0, totals[3] > 100.0],
            [drawn[2][0].is_finite(), room.is_some()]
        );
    }
}

#[test]
fn a_tree_of_servers_gives_the_waits_of_a_sorted_row_and_its_copies_meet() {
    const WIDTH: usize = 5;
    const STEPS: usize = 100;
    let [arrivals, service] = [190.0, 1.0].map(|rate| D::exponential(rate).unwrap());
    let queue = Queue::new(arrivals, service, 200).unwrap();
    let mut both = [Edition::First, Edition::Second]
        .map(|edition| (queue.lanes(WIDTH, Isa::best()), Stream::new(4).with_edition(edition)));
    let (mut met, mut equal, mut meetings, mut total) = ([false; WIDTH], [false; WIDTH], 0, 0.0);
    // The clocks are put back about every fifteen tiles.
    for tile in 0..2_000 {
        let [sorted, tree] = both.each_mut().map(|(lanes, stream)| {
            if tile % 200 == 50 {
                lanes.restart(Side::Follower);
            }
            lanes.draw(stream, STEPS);
            [Side::Leader, Side::Follower].map(|side| {
                let mut waits = [0.0; STEPS * WIDTH];
                lanes.advance(side, 0..STEPS, Some(&mut waits));
                waits
            })
        });
        for (sorted, tree) in sorted.as_flattened().iter().zip(tree.as_flattened()) {
            assert!((sorted - tree).abs() < 1e-9, "{sorted} against {tree} in tile {tile}");
        }
        total += tree[0].iter().sum::<f64>();
        both[1].0.compare(&mut equal);
        for lane in 0..WIDTH {
            let same =
                (0..STEPS).all(|step| tree[0][step * WIDTH + lane] == tree[1][step * WIDTH + lane]);
            assert!(if tile % 200 == 50 {
                !equal[lane]
            } else {
                !met[lane] || same && equal[lane]
            });
            meetings += u32::from(equal[lane] && !met[lane]);
        }
        met = equal;
    }
    assert!(meetings >= 50, "{meetings}");
    // Saved plans rely on these bits.
    assert_eq!(total, 36_198.515_324_510_16);
}

#[test]
fn a_rust_user_gets_the_shares_that_are_lost_and_the_averages_over_time() {
    let [arrivals, service, patience] = [6.0, 1.0, 0.5].map(|rate| D::exponential(rate).unwrap());
    let queue = Queue::with_limits(arrivals, service, 5, Some(patience), Some(4)).unwrap();
    let rate = queue.arrival_rate();
    let process = queue.measure_customer(move |own| {
        (own.blocked, own.abandoned, own.wait, rate * own.service, own.busy)
    });
    let report = estimate(&process, &Request::steps(4_000_000), &Serial).unwrap();
    let busy = 6.0 * (1.0 - 0.126_437 - 0.118_973);
    for (output, exact) in [0.126_437, 0.118_973, 0.237_947, busy, busy].into_iter().enumerate() {
        assert_near(report.estimates[output], exact);
        assert!(
            report.details.variance_reduction[output] > Some(2.0),
            "{:?}",
            report.details.variance_reduction
        );
    }
}

#[test]
fn limits_that_make_no_sense_are_refused_by_name() {
    let time = || D::exponential(1.0).unwrap();
    let refusal = |patience, room| {
        Queue::with_limits(time(), time(), 1, patience, room).unwrap_err().to_string()
    };
    assert!(refusal(D::normal(5.0, 1.0).ok(), None).starts_with("patience must be a law of times"));
    assert!(refusal(None, Some(10_001)).starts_with("waiting_room must be at most 10000"));
    assert!(refusal(None, None).contains("load is 1"));
}

/// A user's own process or block around another, with only the methods that every block must have.
struct Wrapper<T>(T);

impl<P: Process> Process for Wrapper<P> {
    fn outputs(&self) -> usize {
        self.0.outputs()
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        Box::new(Wrapper(self.0.lanes(width, isa)))
    }

    fn step_cost(&self) -> u64 {
        self.0.step_cost()
    }
}

impl Lanes for Wrapper<Box<dyn Lanes + '_>> {
    fn restart(&mut self, side: Side) {
        self.0.restart(side);
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        self.0.draw(stream, steps);
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>) {
        self.0.advance(side, steps, values);
    }

    fn compare(&self, equal: &mut [bool]) {
        self.0.compare(equal);
    }

    fn distance(&self, lane: usize) -> f64 {
        self.0.distance(lane)
    }

    fn retain(&mut self, keep: &[bool]) {
        self.0.retain(keep);
    }

    fn non_finite(&self, side: Side) -> Option<String> {
        self.0.non_finite(side)
    }
}

#[test]
fn a_users_wrapper_runs_a_plan_on_the_algorithms_of_its_edition() {
    let [arrivals, service] = [120.0, 1.0].map(|rate| D::exponential(rate).unwrap());
    let queue = Queue::new(arrivals, service, 128).unwrap();
    let request = Request::steps(4_000_000).without_controls();
    let tuning = Tuning::new(&queue, &[Question::Mean(0)], &request, &Serial).unwrap();
    let bare = tuning.plan().run(&queue, &Serial).unwrap().estimates;
    assert!(bare[0].value > 0.0);
    assert_eq!(tuning.plan().run(&Wrapper(&queue), &Serial).unwrap().estimates, bare);
}
