//! The vector walker against a plain scalar loop, on the same noise.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use ubta_core::job::{Context, Job, Merger, Summary};
use ubta_core::multilevel::{Allocation, CoupledSource, Estimator, LevelSource, Levels, Plan};
use ubta_core::{Driver, Isa, Result, Serial, Stream};
use ubta_models::sde::{Cir, Heston, ModifiedGbm, Sde};

/// Lends a test a running block's context.
struct Lend<F>(Mutex<F>);

impl<F: FnMut(&mut Context) + Send> LevelSource for Lend<F> {
    fn outputs(&self) -> usize {
        1
    }

    fn cost(&self, _: u32) -> Option<u64> {
        Some(1)
    }

    fn sample(&self, _: u32, _: usize, context: &mut Context, _: &mut [f64]) -> Result<()> {
        self.0.lock().unwrap()(context);
        Ok(())
    }
}

fn with_context(test: impl FnMut(&mut Context) + Send) {
    let plan = Plan::new(Levels::new(&[0.6], 0.4, 0.4).unwrap(), 2, 1).unwrap();
    let plan = plan.with_allocation(Allocation::BiasedMlmc);
    plan.run(&Lend(Mutex::new(test)), &Serial).unwrap();
}

/// The increments of one of `width` lanes at each level up to `finest`. Normals come in tiles of 2048,
/// by step, then coordinate, then lane.
fn increments<const D: usize>(
    stream: &mut Stream,
    (width, lane): (usize, usize),
    finest: u32,
) -> Vec<Vec<[f64; D]>> {
    let steps = 1usize << finest;
    let mut normals = vec![0.0; (steps * D * width).next_multiple_of(2048)];
    normals.chunks_mut(2048).for_each(|tile| stream.fill_normal(tile));
    let at = |step| {
        std::array::from_fn(|d| normals[(step * D + d) * width + lane] / (steps as f64).sqrt())
    };
    let coarser = |fine: &Vec<[f64; D]>| {
        let sum = |pair: &[[f64; D]]| std::array::from_fn(|d| pair[0][d] + pair[1][d]);
        (fine.len() > 1).then(|| fine.chunks(2).map(sum).collect())
    };
    let mut levels =
        Vec::from_iter(std::iter::successors(Some((0..steps).map(at).collect()), coarser));
    levels.reverse();
    levels
}

/// Checks a source's differences and paths, where `difference` gives Δ_l from every level's increments.
fn check<const D: usize>(
    source: &dyn CoupledSource,
    difference: impl Fn(&[Vec<[f64; D]>], usize) -> f64 + Sync,
) {
    // Each width of the walker, full and part full, with paths both shorter and longer than a tile.
    for (count, width, finest) in [(64, 64, 0), (64, 64, 8), (8, 8, 10), (5, 8, 2), (1, 1, 13)] {
        with_context(|context| {
            let lane = count - 1;
            let noise = increments(&mut context.stream().clone(), (width, lane), finest);
            let mut values = vec![0.0; count];
            source.sample(finest, count, context, &mut values).unwrap();
            let exact = difference(&noise, finest as usize);
            approx::assert_abs_diff_eq!(values[lane], exact, epsilon = 1e-12);

            let levels: Vec<u32> = (0..=finest).filter(|&l| l % 3 != 1 || l == finest).collect();
            let noise = increments(&mut context.stream().clone(), (width, lane), finest);
            let mut values = vec![0.0; count * levels.len()];
            source.sample_paths(&levels, count, context, &mut values).unwrap();
            for (&last, values) in levels.iter().zip(values.chunks(count)) {
                let exact: f64 = (0..=last as usize).map(|level| difference(&noise, level)).sum();
                approx::assert_abs_diff_eq!(values[lane], exact, epsilon = 1e-12);
            }
        });
    }
}

#[test]
fn milstein_paths_match() {
    let path = |increments: &[[f64; 1]]| {
        let h = 1.0 / increments.len() as f64;
        (0..).zip(increments).fold(1.0, |x, (step, [db])| {
            let t = f64::from(step) * h;
            x + t * t * x * h + 0.1 * x * db + 0.005 * x * (db * db - h)
        })
    };
    let source = ModifiedGbm::new(0.1, 1.0).unwrap().payoff(1.0, |x| x).unwrap();
    check(&source, |noise, l| path(&noise[l]) - if l > 0 { path(&noise[l - 1]) } else { 0.0 });
}

fn heston() -> Heston {
    Heston::new(0.05, Cir::new(5.0, 0.04, 0.25, 0.04).unwrap(), -0.5, 1.0).unwrap()
}

#[test]
fn antithetic_paths_match() {
    let path = |increments: &[[f64; 2]], swap: usize| {
        let (h, mut s, mut v) = (1.0 / increments.len() as f64, 1.0, 0.04f64);
        for step in 0..increments.len() {
            let [b1, other] = increments[step ^ swap];
            let (b2, root) = (-0.5 * b1 + 0.75f64.sqrt() * other, v.max(0.0).sqrt());
            s *= 1.0
                + 0.05 * h
                + root * b1
                + root * root * (b1 * b1 - h) / 2.0
                + (b1 * b2 + 0.5 * h) / 16.0;
            v += 5.0 * (0.04 - v) * h + 0.25 * root * b2 + (b2 * b2 - h) / 64.0;
        }
        s
    };
    check(&heston().payoff(1.0, |s| s).unwrap(), |noise, level| match level {
        0 => path(&noise[0], 0),
        l => f64::midpoint(path(&noise[l], 0), path(&noise[l], 1)) - path(&noise[l - 1], 0),
    });
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    struct On(Isa);
    impl Driver for On {
        fn run(&self, job: &Job<'_>) -> Result<Summary> {
            let mut merger = Merger::default();
            for block in 0..job.blocks() {
                merger.insert(block, job.run_block(block, self.0, &AtomicBool::new(false))?);
            }
            Ok(merger.prefix())
        }
    }
    let source = heston().payoff(1.0, |s| (s - 1.0).max(0.0)).unwrap();
    let plan = Plan::new(Levels::new(&[0.5], 0.5, 0.4).unwrap(), 999, 4).unwrap();
    let plan = plan.with_estimator(Estimator::CoupledSum);
    for isa in Isa::available() {
        assert_eq!(plan.run(&source, &On(isa)), plan.run(&source, &Serial), "{isa}");
    }
}
