//! A new table with a new algorithm: this folder, and one line in the registry. It is compiled with the crate's unit
//! tests, so that it can have that line. Nothing here knows of sweeps, ratios, quantiles, reports or shards.

mod checks;

use std::any::TypeId;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use ubta_core::means::Routine;
use ubta_core::solve::{
    Columns, Draws, Finder, Independent, IndependentTuning, Ledger, Problem, Sampler,
};
use ubta_core::{Context, Result, math};
use ubta_modelfile::{Dynamics, Outputs, SimpleTable};

use super::family::{Family, merge};
use super::independent::words;
use crate::description::{Describe, Description};

pub const FAMILY: Family = Family {
    simulates: Some(TypeId::of::<Lifetime>()),
    takes_plans: false,
    takes_pilot_limit: false,
    takes_points: false,
    takes_samplers: false,
    solver: |own| Box::new(Independent(own.dynamics().map(Mirror).collect())),
    merge: merge::<IndependentTuning<Mirrored>>,
};

/// The table: an exponential lifetime `x`.
struct Lifetime {
    mean: f64,
    count: usize,
    outputs: Outputs,
}

impl Dynamics for Lifetime {}

impl SimpleTable for Lifetime {
    const NAME: &str = "lifetime";
    const KEYS: &[&str] = &["mean"];
    const VARIABLES: &[&str] = &["x"];

    fn new(numbers: &[f64], count: usize, outputs: Outputs) -> Self {
        Self { mean: numbers[0], count, outputs }
    }
}

impl Lifetime {
    fn outcome(&self, uniform: f64) -> Vec<f64> {
        let mut outputs = vec![0.0; self.count];
        (self.outputs)(&[-self.mean * math::ln(uniform)], &mut outputs);
        outputs
    }
}

/// The algorithm: antithetic variates, which average the outcomes at U and at 1 − U.
struct Mirror<'a>(&'a Lifetime);

#[derive(Serialize, Deserialize)]
struct Mirrored {
    antithetic: bool,
}

impl Sampler for Mirror<'_> {
    type Setup = Mirrored;

    fn outputs(&self) -> usize {
        self.0.count
    }

    fn step_cost(&self) -> u64 {
        32
    }

    fn set_up(_: &[Self], _: &Problem, _: &mut Ledger) -> Result<Mirrored> {
        Ok(Mirrored { antithetic: true })
    }

    fn choices(_: &Mirrored) -> Vec<(&'static str, Value)> {
        Vec::new()
    }

    fn draws<'a>(all: &'a [Self], _: &Mirrored, columns: &'a [Columns]) -> Result<Draws<'a>> {
        let pairs =
            all.iter().zip(columns).map(|(own, columns)| Box::new(Pairs(own.0, columns)) as _);
        Ok(Draws::Values(pairs.collect()))
    }

    fn explore(
        &self,
        _: &Mirrored,
        _: usize,
        finder: &mut Finder,
        context: &mut Context,
    ) -> Result<()> {
        finder.feed(
            |_| 1,
            context,
            |_, context, values| {
                let count = values.len() / self.0.count;
                for index in 0..count {
                    let outcome = self.0.outcome(context.stream().uniform());
                    values[index..]
                        .iter_mut()
                        .step_by(count)
                        .zip(outcome)
                        .for_each(|(to, from)| *to = from);
                }
                context.spend(count as u64)
            },
        )
    }
}

struct Pairs<'a>(&'a Lifetime, &'a Columns);

impl Routine for Pairs<'_> {
    fn outputs(&self) -> usize {
        self.1.count()
    }

    fn cost(&self) -> u64 {
        2
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        let mut columns = vec![0.0; self.outputs()];
        for index in 0..count {
            let uniform = context.stream().uniform();
            for uniform in [uniform, 1.0 - uniform] {
                self.1.fill(1, &self.0.outcome(uniform), &mut columns);
                values[index..]
                    .iter_mut()
                    .step_by(count)
                    .zip(&columns)
                    .for_each(|(to, from)| *to += from / 2.0);
            }
        }
        context.spend(2 * count as u64)
    }

    fn step_cost(&self) -> u64 {
        32
    }
}

impl Describe for IndependentTuning<Mirrored> {
    fn describe(&self) -> Description {
        Description::new(&self.plan().1, words(&self.plan().1, "antithetic pair"))
    }
}
