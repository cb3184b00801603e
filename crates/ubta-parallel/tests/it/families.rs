//! One small estimate from each family, on models that only these tests know.

use ubta_core::mcmc::RandomWalk;
use ubta_core::multilevel::{self, LevelSource, Levels};
use ubta_core::time_average::{self, Plan, Question, Share};
use ubta_core::{Chain, Context, Driver, Precision, Process, Request, Result, Stream, means};

/// An estimator's whole report as text, in which every float can be read back exactly.
pub type Family = fn(&dyn Driver) -> Result<String>;

pub const FAMILIES: [(&str, Family); 6] = [
    ("auto", |driver| show(time_average::answer(&squares(), &QUESTIONS, &precise(), driver))),
    ("sulr", |driver| show(sulr().run(&squares(), driver))),
    ("multilevel", |driver| {
        show(multilevel::estimate(&Compound, &Request::steps(300_000), driver))
    }),
    ("mcmc", |driver| {
        let sampler = RandomWalk::new(|at: &[f64]| -at[0] * at[0] / 2.0, &[3.0])?;
        show(sampler.estimate(|at| at[0], &Request::steps(300_000), driver))
    }),
    ("function of means", |driver| {
        let routine = means::from_fn(|stream| (stream.uniform(), stream.exponential()));
        show(means::estimate(&routine, &ratio, &Request::steps(300_000), driver))
    }),
    ("function of time averages", |driver| {
        let process = Ar1.measure(|x| (x.abs(), x * x));
        show(time_average::estimate_function(&process, &ratio, &Request::steps(5_000_000), driver))
    }),
];

pub fn ratio(means: &[f64]) -> f64 {
    means[0] / means[1]
}

pub const QUESTIONS: [Question; 2] =
    [Question::Mean(0), Question::Quantile { output: 0, probability: 0.9 }];

fn show(report: Result<impl std::fmt::Debug>) -> Result<String> {
    report.map(|report| format!("{report:?}"))
}

pub fn precise() -> Request {
    Request::precision(Precision::Relative(0.03))
}

pub fn sulr() -> Plan {
    let plain = Plan::lr(50, 5, 3000).unwrap();
    plain.sulr(Levels::exponential(0.5).unwrap(), Share::HalfTheWork).unwrap()
}

pub fn squares() -> impl Process {
    Ar1.measure(|x| x * x)
}

pub struct Ar1;

impl Chain for Ar1 {
    type State = f64;
    type Noise = f64;

    fn start(&self) -> f64 {
        0.0
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        stream.normal()
    }

    fn step(&self, x: &mut f64, noise: &f64) {
        *x = 0.7 * *x + noise;
    }
}

/// E e^Z from (1 + Z/m)^m, with m = 2^level.
pub struct Compound;

impl LevelSource for Compound {
    fn outputs(&self) -> usize {
        1
    }

    fn cost(&self, level: u32) -> Option<u64> {
        1u64.checked_shl(level)
    }

    fn sample(
        &self,
        level: u32,
        count: usize,
        context: &mut Context,
        out: &mut [f64],
    ) -> Result<()> {
        let grow = |z: f64, m: u64| (0..m).fold(1.0, |x, _| x + x * z / m as f64);
        for difference in out {
            let z = context.stream().normal();
            *difference =
                grow(z, 1 << level) - if level == 0 { 0.0 } else { grow(z, 1 << (level - 1)) };
        }
        context.spend((count as u64) << level)
    }
}
