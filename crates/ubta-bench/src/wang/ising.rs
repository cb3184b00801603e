//! Figures 4 and 5: ratios of the Ising model's partition functions, Z(θ₁)/Z(θ₂).

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use ubta_core::Estimate;
use ubta_core::mcmc::{Lagged, Schedule};
use ubta_core::means::{self, Antithetic, Geometric, Routine, Sample};
use ubta_models::Ising;

use super::comparison::{Comparison, PlugIn, draws, ordinary};
use super::{Row, SUCCESS, estimates, same_steps, schedule};
use crate::output::{Bench, Column, Panel, Series, significant, with_error};

/// θ₁, θ₂ and the θ₁ of Figure 5, in hundredths.
const FIRSTS: RangeInclusive<u32> = 2..=18;
const SECONDS: [u32; 2] = [2, 10];
const COMPARED: [u32; 2] = [15, 18];

/// The paper's m − k. The comparisons keep it, because it is what tames e^(θℋ) for one processor.
const AVERAGED: u64 = 4000;

/// The comparisons have one processor for this many estimates, since theirs are far longer.
const PER_PROCESSOR: u64 = 5;

#[derive(clap::Args)]
pub struct Options {
    /// How many of the paper's estimates each θ₁ gets. The tuned estimator gets their steps
    #[arg(long, value_name = "N", default_value = "2e4", value_parser = estimates)]
    estimates: u64,
    /// The side of the torus
    #[arg(long, default_value = "12",
          value_parser = PossibleValuesParser::new(["4", "12"]).try_map(|side| side.parse::<u32>()))]
    side: u32,
}

struct Experiment<'a> {
    bench: &'a Bench,
    /// By θ in hundredths: the model, its pilot's schedule, and its exact ln Z.
    models: BTreeMap<u32, (Ising, Schedule, f64)>,
}

/// One ratio.
struct Case {
    first: u32,
    second: u32,
    exact: f64,
    row: Row,
    plug_in: Estimate,
}

fn theta(hundredths: u32) -> f64 {
    f64::from(hundredths) / 100.0
}

fn ratio(means: &[f64]) -> f64 {
    means[1] / means[0]
}

fn ratios(means: &[f64]) -> [f64; 2] {
    [means[1] / means[0], means[2] / means[0]]
}

impl<'a> Experiment<'a> {
    fn new(side: u32, bench: &'a Bench) -> Result<Self> {
        let mut models = BTreeMap::new();
        let exact = include_bytes!("../../data/exact-ising.csv");
        for record in csv::Reader::from_reader(&exact[..]).deserialize() {
            let (own_side, hundredths, log_z): (u32, u32, f64) = record?;
            if own_side == side {
                let ising = Ising::new(side, theta(hundredths))?;
                let schedule = schedule(&ising, bench.seed(&[0, hundredths.into()]), bench)?;
                models.insert(hundredths, (ising, schedule, log_z));
            }
        }
        Ok(Self { bench, models })
    }

    fn exact(&self, first: u32, second: u32) -> f64 {
        (self.models[&first].2 - self.models[&second].2).exp()
    }

    /// Independent chains at these θ, with the pilot's schedules, or stretched to average so many sweeps.
    fn coupled(&self, thetas: &[u32], averaged: Option<u64>) -> Vec<Lagged<'static, Ising>> {
        let routine = |hundredths| {
            let (ising, mut schedule, _) = self.models[hundredths].clone();
            schedule.length = averaged.map_or(schedule.length, |sweeps| schedule.burn_in + sweeps);
            ising.inverse_partition(schedule)
        };
        thetas.iter().map(routine).collect()
    }

    /// Ordinary chains that cost what one processor's unbiased estimate does.
    fn ordinary(&self, thetas: &[u32]) -> Result<Vec<Lagged<'static, Ising>>> {
        let coupled = self.coupled(thetas, Some(AVERAGED));
        let cost = Geometric::new(Antithetic::new(&coupled, &ratio), SUCCESS)?.cost();
        let schedule = ordinary(cost / thetas.len() as u64)?;
        let chain = |theta| self.models[theta].0.inverse_partition(schedule).uncorrected();
        Ok(thetas.iter().map(chain).collect())
    }

    /// The ratios of one θ₁ to each θ₂, with the plug-in's mean over as many steps.
    fn cases(&self, first: u32, estimates: u64) -> Result<[Case; 2]> {
        let (thetas, driver) = ([first, SECONDS[0], SECONDS[1]], &self.bench.driver);
        let routines = self.coupled(&thetas, None);
        let cost = Geometric::new(Antithetic::new(&routines, &ratios), SUCCESS)?.cost();
        let request = same_steps(estimates, cost, self.bench.seed(&[1, first.into()]));
        let report = means::estimate(&routines, &ratios, &request, driver)?;

        let chains = self.ordinary(&thetas)?;
        let sample = Sample::new((report.steps / chains.cost()).max(2))
            .with_seed(self.bench.seed(&[2, first.into()]));
        let plug_in = sample.mean(&PlugIn(&Antithetic::new(&chains, &ratios)), driver)?.estimates;
        Ok([0, 1].map(|output| {
            let second = SECONDS[output];
            let row =
                Row::new(format!("{:.2}/{:.2}", theta(first), theta(second)), &report, output);
            Case { first, second, exact: self.exact(first, second), row, plug_in: plug_in[output] }
        }))
    }

    fn comparison(&self, first: u32, processors: u64) -> Result<Comparison> {
        let thetas = [first, SECONDS[1]];
        let (coupled, chains) = (self.coupled(&thetas, Some(AVERAGED)), self.ordinary(&thetas)?);
        let draws = |routine: &dyn Routine, part| {
            draws(routine, processors, self.bench.seed(&[part, first.into()]), self.bench)
        };
        Ok(Comparison {
            title: format!("Z({:.2})/Z({:.2})", theta(first), theta(SECONDS[1])),
            truth: self.exact(first, SECONDS[1]),
            estimates: [
                draws(&Geometric::new(Antithetic::new(&coupled, &ratio), SUCCESS)?, 3)?,
                draws(&PlugIn(&Antithetic::new(&chains, &ratio)), 4)?,
            ],
        })
    }
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let experiment = Experiment::new(options.side, bench)?;
    let bar = bench.progress("Ising model", (FIRSTS.count() + COMPARED.len()) as u64);
    let (mut cases, mut comparisons) = (Vec::new(), Vec::new());
    for first in FIRSTS {
        cases.extend(experiment.cases(first, options.estimates)?);
        bar.inc(1);
    }
    cases.sort_by_key(|case| case.second);
    for first in COMPARED {
        comparisons.push(experiment.comparison(first, (options.estimates / PER_PROCESSOR).max(4))?);
        bar.inc(1);
    }
    drop(bar);

    let columns: &[Column<Case>] = &[
        ("θ₁/θ₂", |case| case.row.case.clone()),
        ("estimate", |case| with_error(case.row.estimate, case.row.std_error)),
        ("exact", |case| significant(case.exact, 6)),
        ("plug-in", |case| with_error(case.plug_in.value, case.plug_in.std_error)),
        ("warnings", |case| case.row.warnings.clone()),
    ];
    bench.print_rows(
        &format!("Z(θ₁)/Z(θ₂) on the {0}×{0} torus", options.side),
        &cases,
        columns,
    )?;
    comparisons.iter().try_for_each(|comparison| comparison.print(bench))?;
    bench.write_csv("ising.csv", &Vec::from_iter(cases.iter().map(|case| &case.row)))?;
    let processors = comparisons.iter().map(Comparison::against_processors);
    bench.write_figure("ising.svg", &Vec::from_iter(figure_4(&cases).into_iter().chain(processors)))
}

fn figure_4(cases: &[Case]) -> [Panel; 2] {
    let lines = |name: &str, value: fn(&Case) -> f64| {
        SECONDS.map(|second| {
            let own = cases.iter().filter(|case| case.second == second);
            let points = own.map(|case| (theta(case.first), value(case)));
            Series::new(format!("{name}, θ₂ = {:.2}", theta(second)), points)
        })
    };
    let estimates = lines("unbiased", |case| case.row.estimate);
    let errors = [
        lines("unbiased", |case| 100.0 * (case.row.estimate / case.exact - 1.0)),
        lines("plug-in", |case| 100.0 * (case.plug_in.value / case.exact - 1.0)),
    ];
    let errors = Vec::from_iter(errors.into_iter().flatten());
    [
        Panel { log_y: true, ..Panel::new("Z(θ₁)/Z(θ₂)", ["θ₁", "estimate"], estimates) },
        Panel::new("Errors at equal cost", ["θ₁", "% of the exact value"], errors),
    ]
}
