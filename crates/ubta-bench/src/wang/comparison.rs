//! The paper's estimator beside the plug-in, with one estimate from each of many processors.

use anyhow::Result;
use ubta_core::mcmc::Schedule;
use ubta_core::means::{Routine, Sample};
use ubta_core::multilevel::LevelSource;
use ubta_core::{Context, Moments};

use crate::output::{Bench, Panel, Series, with_error};

/// A point of the error curve rests on at least this many disjoint groups of processors.
const LEAST_GROUPS: usize = 4;

const BINS: usize = 40;

/// An ordinary chain of this length, with a 10% burn-in.
pub fn ordinary(length: u64) -> ubta_core::Result<Schedule> {
    Schedule::new(length / 10, length, 1)
}

/// The function at one value of its routine, which is level 0 of its differences.
pub struct PlugIn<'a>(pub &'a dyn LevelSource);

impl Routine for PlugIn<'_> {
    fn outputs(&self) -> usize {
        self.0.outputs()
    }

    fn cost(&self) -> u64 {
        self.0.cost(0).unwrap_or(u64::MAX)
    }

    fn sample(
        &self,
        count: usize,
        context: &mut Context,
        values: &mut [f64],
    ) -> ubta_core::Result<()> {
        self.0.sample(0, count, context, values)
    }

    fn step_cost(&self) -> u64 {
        self.0.step_cost()
    }
}

/// The first output of so many of a routine's values.
pub fn draws(routine: &dyn Routine, count: u64, seed: u64, bench: &Bench) -> Result<Vec<f64>> {
    let values = Sample::new(count).with_seed(seed).values(routine, &bench.driver)?;
    Ok(values.into_iter().map(|value| value[0]).collect())
}

pub struct Comparison {
    pub title: String,
    pub truth: f64,
    /// The unbiased estimates, and then the plug-in's.
    pub estimates: [Vec<f64>; 2],
}

impl Comparison {
    fn methods(&self) -> impl Iterator<Item = (&'static str, &Vec<f64>)> {
        ["unbiased", "plug-in"].into_iter().zip(&self.estimates)
    }

    pub fn print(&self, bench: &Bench) -> Result<()> {
        let row = |(method, values): (&str, &Vec<f64>)| {
            let errors: Vec<f64> =
                values.iter().map(|value| 100.0 * (value / self.truth - 1.0)).collect();
            let errors = Moments::of(&errors);
            let (mean, spread) =
                (with_error(errors.mean(), Some(errors.std_error())), errors.variance().sqrt());
            vec![method.to_owned(), values.len().to_string(), mean, format!("{spread:.1}")]
        };
        let header = ["method", "processors", "error of their mean, %", "spread of one, %"];
        let title = format!("{}, at equal expected cost", self.title);
        bench.print_table(&title, &header, self.methods().map(row))
    }

    /// The density of single estimates, between the widest of the two methods' 1% and 99% points.
    pub fn histogram(&self) -> Panel {
        let ends = self.estimates.clone().map(|mut values| {
            values.sort_by(f64::total_cmp);
            (values[values.len() / 100], values[values.len() * 99 / 100])
        });
        let (low, high) = (ends[0].0.min(ends[1].0), ends[0].1.max(ends[1].1));
        let width = (high - low) / BINS as f64;
        let density = |(method, values): (&str, &Vec<f64>)| {
            let mut heights = [0.0; BINS];
            for value in values.iter().filter(|value| (low..high).contains(value)) {
                heights[(((value - low) / width) as usize).min(BINS - 1)] +=
                    1.0 / width / values.len() as f64;
            }
            let middle = |bin: usize| low + (bin as f64 + 0.5) * width;
            Series::new(method, (0..BINS).map(middle).zip(heights))
        };
        let mut series: Vec<Series> = self.methods().map(density).collect();
        let points = series.iter().flat_map(|series| &series.points);
        let top = points.fold(0.0, |top, point| point.1.max(top));
        series.push(Series::new("reference", [(self.truth, 0.0), (self.truth, top)]));
        Panel::new(&format!("{}: single estimates", self.title), ["estimate", "density"], series)
    }

    /// The root-mean-square relative error of the mean of so many processors' estimates.
    pub fn against_processors(&self) -> Panel {
        let curve = |(method, values): (&str, &Vec<f64>)| {
            let sizes = (0..)
                .map(|power| 1 << power)
                .take_while(|size| size * LEAST_GROUPS <= values.len());
            let point = |size: usize| {
                let error = |group: &[f64]| Moments::of(group).mean() / self.truth - 1.0;
                let squares: Vec<f64> =
                    values.chunks_exact(size).map(|group| error(group).powi(2)).collect();
                (size as f64, Moments::of(&squares).mean().sqrt())
            };
            Series::new(method, sizes.map(point))
        };
        let series = Vec::from_iter(self.methods().map(curve));
        let panel = Panel::new(&self.title, ["processors", "relative error"], series);
        Panel { log_x: true, log_y: true, ..panel }
    }
}
