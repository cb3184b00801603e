//! `[sde]`: stochastic differential equations, up to a horizon.
//!
//! `read` makes a `system` of the table. A `scheme` turns that into programs for a step and for the payoffs.

mod correlation;
mod faults;
mod guard;
mod read;
mod scheme;
mod system;

use std::any::TypeId;
use std::sync::OnceLock;

use ubta_core::multilevel::{CoupledSource, Mesh, Paths};
use ubta_core::{Error as CoreError, Fork, Transform, solve};
use ubta_models::sde::{Columns, Payoff};

use self::faults::Formulas;
use self::scheme::{Method, Output, Scheme};
use self::system::System;
use super::{Dynamics, Kind, names};
use crate::{
    Error,
    formula::{self, Program, Reading},
    measure::{Measures, Probes},
};

pub(super) const KIND: Kind = Kind {
    name: "sde",
    keys: &["parameters", "start", "let", "drift", "diffusion", "correlation", "horizon"],
    usual: names::usual,
    read: read::read,
    simulates: Some(TypeId::of::<Equation>()),
};

/// With fewer steps, a payoff that is smoothed over the last one hardly varies, and its levels do not yet show their decay.
const LEAST_SMOOTHED: u64 = 4;

/// An equation with its measures, whose outputs are payoffs.
#[allow(missing_debug_implementations)]
pub struct Equation {
    system: System,
    formulas: Formulas,
    outputs: Vec<Output>,
    /// Those that were asked for, by whether they are guarded and whether they are refined.
    measured: [[OnceLock<Scheme>; 2]; 2],
    /// The latest, with the last state and the path's readings as outputs. Only pilots run it.
    ends: OnceLock<Scheme>,
    /// Its measures' forks, and the program that makes their probes of the ends.
    forks: (Vec<Fork>, Program),
}

impl Equation {
    fn new(system: System, formulas: Formulas, measures: &Measures) -> Self {
        let output = |(index, &id)| {
            let is_ranked = |own: &crate::Measure| {
                own.statistic().is_ranked() && own.outputs().contains(&index)
            };
            Output { id, only_mean: !measures.list.iter().any(is_ranked) }
        };
        let Probes { forks, mut graph, columns } = measures.probes(&formulas.quotes);
        let at_horizon = (graph.input(system.time()), graph.constant(system.horizon));
        let (columns, ends) = (graph.replacing_all(&columns, &[at_horizon]), system.ends());
        Self {
            outputs: measures.outputs.iter().enumerate().map(output).collect(),
            forks: (forks, formula::compile(&graph.with_inputs(&ends), &columns)),
            system,
            formulas,
            measured: Default::default(),
            ends: Default::default(),
        }
    }

    fn measured(&self, method: Method) -> &Scheme {
        let method = Method { guarded: method.guarded && self.has_guard(), ..method };
        let own = &self.measured[usize::from(method.guarded)][usize::from(method.refined)];
        own.get_or_init(|| Scheme::new(&self.system, method, Some(&self.outputs)))
    }

    fn latest(&self) -> &Scheme {
        self.measured(Method::LATEST)
    }
}

fn source<'a>(payoff: Payoff<'a>, mesh: &Mesh) -> Result<Box<dyn CoupledSource + 'a>, CoreError> {
    let steps = mesh.coarsest_steps;
    match payoff.with_coarsest_steps(steps) {
        Ok(payoff) => Ok(Box::new(payoff)),
        Err(_) => Err(CoreError::parameter(
            "the coarsest steps",
            steps,
            "a power of two, above the number of dates",
        )),
    }
}

impl Paths for Equation {
    fn payoffs<'a>(
        &'a self,
        mesh: &Mesh,
        columns: Option<&'a solve::Columns>,
    ) -> Result<Box<dyn CoupledSource + 'a>, CoreError> {
        let scheme = self.measured(Method { guarded: mesh.guarded, refined: mesh.refined });
        source(Payoff::of_columns(scheme, columns), mesh)
    }

    fn ends(&self, mesh: &Mesh) -> Result<Box<dyn CoupledSource + '_>, CoreError> {
        let scheme = self.ends.get_or_init(|| Scheme::new(&self.system, Method::LATEST, None));
        source(Payoff::of_columns(scheme, None), mesh)
    }

    fn extremes(&self) -> usize {
        self.system.readings.iter().filter(|own| matches!(own.1, Reading::Extreme(_))).count()
    }

    fn forks(&self) -> (&[Fork], &dyn Transform) {
        (&self.forks.0, &self.forks.1)
    }

    fn is_rough(&self) -> bool {
        self.system.is_rough() || self.latest().is_rough
    }

    fn least_steps(&self) -> u64 {
        let shape = self.latest().shape();
        shape.calendar.least_steps().max(if shape.looks_back { LEAST_SMOOTHED } else { 1 })
    }

    fn has_guard(&self) -> bool {
        self.system.variables.iter().any(|own| own.guard.is_needed())
    }

    fn size(&self) -> (usize, u64) {
        (self.outputs.len(), self.latest().shape().step_cost)
    }
}

impl Dynamics for Equation {
    fn explain(&self, error: &CoreError) -> Option<Error> {
        let CoreError::NonFinitePath { from: Some((t, states)), steps, .. } = error else {
            return None;
        };
        self.formulas.explain(&self.system, *steps, *t, states)
    }
}
