//! The correction against exact enumeration, and against a scalar version on the same noise.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use approx::assert_abs_diff_eq;

use super::*;
use crate::{Chain, Isa, Stream};

fn context(cancel: &AtomicBool, isa: Isa) -> Context<'_> {
    Context::new([1, 2, 3, 4], 0, isa, cancel, false)
}

/// A chain on 0, 1, 2 and 3, with the next state for each toss of a coin. The tosses are the bits of a script.
struct Scripted {
    moves: [[u8; 2]; 4],
    script: AtomicU64,
}

/// A walk on 0, 1, 2 that stays put at the ends. Its limit is uniform.
const WALLS: [[u8; 2]; 4] = [[0, 1], [0, 2], [1, 2], [3, 3]];

/// Stay, or go one further round 0, 1, 2. Shared noise keeps the gap between two copies for ever.
const CYCLE: [[u8; 2]; 4] = [[0, 1], [1, 2], [2, 0], [3, 3]];

/// One step either way round all four, which has period 2.
const SQUARE: [[u8; 2]; 4] = [[3, 1], [0, 2], [1, 3], [2, 0]];

impl Chain for &Scripted {
    type State = u8;
    type Noise = usize;

    fn start(&self) -> u8 {
        0
    }

    fn draw(&self, _: &mut Stream) -> usize {
        let script = self.script.load(Ordering::Relaxed);
        assert!(script > 1, "the script ran out");
        self.script.store(script >> 1, Ordering::Relaxed);
        script as usize & 1
    }

    fn step(&self, x: &mut u8, &toss: &usize) {
        *x = self.moves[usize::from(*x)][toss];
    }
}

/// The exact mean of the plain average of x², for a run that first takes `head_start` steps.
fn exact_average(moves: [[u8; 2]; 4], head_start: u64, window: &Range<u64>) -> f64 {
    let step = |distribution: &[f64; 4]| {
        let mut next = [0.0; 4];
        for (chance, targets) in distribution.iter().zip(moves) {
            targets.iter().for_each(|&target| next[usize::from(target)] += chance / 2.0);
        }
        Some(next)
    };
    let distributions = std::iter::successors(Some([1.0, 0.0, 0.0, 0.0]), step)
        .skip((head_start + window.start) as usize);
    let count = window.end - window.start;
    distributions.take(count as usize).map(|[_, b, c, d]| b + 4.0 * c + 9.0 * d).sum::<f64>()
        / count as f64
}

/// Checks over every path that the first levels sum to the change in the mean, and that this tends to `limit`.
fn telescopes(
    (moves, limit): ([[u8; 2]; 4], f64),
    coupling: Coupling,
    (lag, levels): (u64, u32),
    window: Range<u64>,
) {
    let (chain, cancel) = (Scripted { moves, script: AtomicU64::new(0) }, AtomicBool::new(false));
    let (process, mut context) = ((&chain).measure(|&x| x * x), context(&cancel, Isa::best()));
    let pairs = Pairs {
        edition: crate::Edition::First,
        process: &process,
        lag,
        windows: vec![window.clone()],
        horizon: None,
        coupling,
        controls: None,
    };
    let exact = |level: u32| exact_average(moves, lag * ((1 << level) - 1), &window);
    let mut total = exact(0);
    for level in 0..levels {
        let together = (lag << level) - lag + window.end;
        let own_noise = if coupling == Coupling::Shared { 0 } else { together };
        let paths = 1u64 << ((lag << level) + together + own_noise);
        for path in 0..paths {
            // The leading 1 marks the script's end.
            chain.script.store(paths | path, Ordering::Relaxed);
            let mut difference = [0.0];
            pairs.sample(level, 1, &mut context, &mut difference).unwrap();
            total += difference[0] / paths as f64;
        }
        assert_abs_diff_eq!(total, exact(level + 1), epsilon = 1e-10);
    }
    assert_abs_diff_eq!(exact(7), limit, epsilon = 1e-12);
    assert!((exact(0) - limit).abs() > 1e-3, "there is a bias to remove");
}

#[test]
fn over_every_path_the_levels_telescope_to_the_bias_for_any_lag() {
    for lag_and_levels in [(1, 3), (2, 2), (3, 2), (4, 1), (7, 1)] {
        telescopes((WALLS, 5.0 / 3.0), Coupling::Shared, lag_and_levels, 1..4);
    }
}

#[test]
fn over_every_path_they_do_so_with_separate_noise_too() {
    for lag_and_levels in [(1, 3), (2, 2), (5, 1)] {
        telescopes((CYCLE, 5.0 / 3.0), Coupling::Separate, lag_and_levels, 0..2);
    }
    // The first spell of separate noise ends within this window.
    telescopes((CYCLE, 5.0 / 3.0), Coupling::Alternating, (1, 1), 0..9);
}

#[test]
fn over_every_path_head_starts_of_whole_periods_give_the_mean_over_a_cycle() {
    telescopes((SQUARE, 3.5), Coupling::Separate, (2, 2), 0..4);
}

/// A queue that notes the noise that each copy gets. A copy is known by the number of its first noise.
#[derive(Default)]
struct Logged {
    drawn: AtomicU64,
    logs: Mutex<BTreeMap<u64, Vec<f64>>>,
}

#[derive(Clone)]
struct Copy {
    wait: f64,
    name: Option<u64>,
}

impl PartialEq for Copy {
    fn eq(&self, other: &Self) -> bool {
        self.wait == other.wait
    }
}

fn lindley(wait: f64, noise: f64) -> f64 {
    (wait + noise).max(0.0)
}

impl Chain for &Logged {
    type State = Copy;
    type Noise = (u64, f64);

    fn start(&self) -> Copy {
        Copy { wait: 0.0, name: None }
    }

    fn draw(&self, stream: &mut Stream) -> (u64, f64) {
        (self.drawn.fetch_add(1, Ordering::Relaxed), stream.normal() - 0.08)
    }

    fn step(&self, copy: &mut Copy, &(number, noise): &(u64, f64)) {
        let name = *copy.name.get_or_insert(number);
        self.logs.lock().unwrap().entry(name).or_default().push(noise);
        copy.wait = lindley(copy.wait, noise);
    }
}

/// One difference, as the paper words it. The noise may end early only if the copies have met.
fn scalar_difference(noise: &[f64], lag: u64, level: u32, window: &Range<u64>) -> [f64; 2] {
    let (alone, shared) = noise.split_at((lag << level) as usize);
    let (mut leader, mut follower) = (alone.iter().fold(0.0, |wait, &u| lindley(wait, u)), 0.0);
    let head_start = (lag << level) - lag;
    let mut sums = [0.0; 2];
    for step in 0..head_start + window.end {
        if step >= head_start + window.start {
            sums[0] += leader - follower;
            sums[1] += f64::from(leader > 2.0) - f64::from(follower > 2.0);
        }
        let Some(&u) = shared.get(step as usize) else {
            assert_eq!(leader, follower, "a pair was stopped before it met");
            break;
        };
        (leader, follower) = (lindley(leader, u), lindley(follower, u));
    }
    sums.map(|sum| sum / (window.end - window.start) as f64)
}

#[test]
fn lanes_that_drop_out_give_the_scalar_differences() {
    let (cancel, windows) = (AtomicBool::new(false), [3..400, 0..50]);
    for (count, level) in [(128, 0), (77, 1), (5, 2), (1, 0)] {
        let chain = Logged::default();
        let process = (&chain).measure(|copy| (copy.wait, copy.wait > 2.0));
        let pairs = Pairs {
            edition: crate::Edition::First,
            controls: None,
            process: &process,
            lag: 30,
            windows: windows.to_vec(),
            horizon: None,
            coupling: Coupling::Shared,
        };
        let (mut values, mut context) = (vec![0.0; 4 * count], context(&cancel, Isa::best()));
        pairs.sample(level, count, &mut context, &mut values).unwrap();

        let logs = chain.logs.lock().unwrap();
        for lane in 0..count {
            let expected = windows
                .each_ref()
                .map(|window| scalar_difference(&logs[&(lane as u64)], 30, level, window));
            for (column, expected) in expected.as_flattened().iter().enumerate() {
                assert_abs_diff_eq!(values[column * count + lane], expected, epsilon = 1e-12);
            }
        }
        assert_eq!(context.steps(), logs.values().map(|log| log.len() as u64).sum::<u64>());
        if count > 32 {
            assert!(values.iter().any(|&value| value != 0.0));
            assert!(
                2 * context.steps() < count as u64 * pairs.cost(level).unwrap(),
                "pairs stop when they meet"
            );
        }
    }
}
