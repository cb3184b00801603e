//! `[posterior]`: a log-density, known up to a constant, from formulas and columns of data.

mod bounds;
mod data;
mod faults;
mod lanes;
mod read;
mod usual;

use std::any::TypeId;
use std::sync::{Arc, OnceLock};

use ubta_core::mcmc::{Continuity, Density, Gradient};
use ubta_core::{Fork, Isa};

pub(super) use self::bounds::BOUNDS;
use self::bounds::Bound;
use self::lanes::OnLanes;
pub(crate) use self::usual::summaries;
use super::Kind;
use super::names::Variables;
use crate::{
    Error, Place,
    distribution::Sample,
    document::Quote,
    formula::{AtPoint, Graph, Id, Program, Shape, Totals, WithData},
    measure::Probes,
};

pub(super) const KIND: Kind = Kind {
    name: "posterior",
    keys: &["parameters", "start", BOUNDS, "data", "let", "log_density"],
    usual: usual::measures,
    read: read::read,
    simulates: Some(TypeId::of::<Posterior>()),
};

/// A target for MCMC, with what is measured on it. In its points, a variable with bounds is a logarithm or log-odds.
#[allow(missing_debug_implementations)]
pub struct Posterior {
    start: Vec<f64>,
    bounds: Vec<Bound>,
    has_bounds: bool,
    /// The name of each entry, and each variable with its length if it is a vector.
    names: Vec<String>,
    variables: Vec<(String, Option<usize>)>,
    formulas: Formulas,
    /// The density, the measures and the probes, if no vector is whole. With the rows of data on the lanes, these are the
    /// quickest for one point.
    at_point: Option<[AtPoint; 3]>,
    /// A few variables on many rows never need these, and so do not pay for them.
    on_lanes: OnceLock<OnLanes>,
}

/// Formulas of the variables, of columns and of totals over their rows.
struct Formulas {
    graph: Graph,
    density: (Id, Place),
    outputs: Vec<Id>,
    probes: Probes,
    totals: Totals,
    columns: Vec<Arc<Sample>>,
    quotes: Vec<Quote>,
}

impl Formulas {
    fn data(&self) -> Vec<&[f64]> {
        self.columns.iter().map(|own| own.observations.values()).collect()
    }

    fn with_data(&self, nodes: (&Graph, &[Id]), is_rewritten: bool) -> Result<WithData, Error> {
        WithData::new(nodes, &self.totals, &self.data(), is_rewritten)
            .map_err(|own| own.at(&self.density.1))
    }
}

impl Posterior {
    fn new(
        formulas: Formulas,
        (variables, start): (&Variables, Vec<f64>),
        bounds: Vec<Bound>,
        is_whole: bool,
    ) -> Result<Self, Error> {
        let Formulas { graph, probes, totals, .. } = &formulas;
        let (on_lanes, at_point) = if is_whole {
            (OnceLock::from(OnLanes::new(&formulas, &bounds)?), None)
        } else {
            let all = [
                (graph, &[formulas.density.0][..]),
                (graph, &formulas.outputs),
                (&probes.graph, &probes.columns),
            ];
            (
                OnceLock::new(),
                Some(all.map(|(graph, own)| AtPoint::new(graph, own, totals, &formulas.data()))),
            )
        };
        let length = |shape: Shape| Some(shape.len()).filter(|_| shape != Shape::One);
        Ok(Self {
            start: bounds.iter().zip(start).map(|(bound, own)| bound.coordinate(own)).collect(),
            has_bounds: !bounds.iter().all(|own| own.is_free()),
            bounds,
            names: variables.names.clone(),
            variables: variables
                .declared
                .iter()
                .map(|own| (own.0.key.clone(), length(own.1)))
                .collect(),
            formulas,
            at_point,
            on_lanes,
        })
    }

    /// Each variable's name, with its length if it is a vector.
    pub fn variables(&self) -> &[(String, Option<usize>)] {
        &self.variables
    }

    /// The value of one entry of those, at this coordinate.
    pub fn value(&self, entry: usize, coordinate: f64) -> f64 {
        self.bounds[entry].map(coordinate).value
    }

    fn on_lanes(&self) -> &OnLanes {
        let build = || {
            OnLanes::new(&self.formulas, &self.bounds).expect("single numbers go with any column")
        };
        self.on_lanes.get_or_init(build)
    }

    /// The variables at a point, and the logarithm of the change of volume.
    fn values(&self, at: &[f64]) -> (Vec<f64>, f64) {
        let (mut values, mut log_volume) = (at.to_vec(), 0.0);
        for (variable, bound) in self.bounds.iter().enumerate().filter(|own| !own.1.is_free()) {
            let own = bound.map(at[variable]);
            values[variable] = own.value;
            log_volume += if bound.holds(own.value) { own.log_slope[0] } else { f64::NEG_INFINITY };
        }
        (values, log_volume)
    }

    /// Fills in the density, the measures or the probes, and gives the logarithm of the change of volume.
    #[inline(always)]
    fn evaluate(
        &self,
        part: usize,
        program: fn(&OnLanes) -> &Program,
        at: &[f64],
        results: &mut [f64],
    ) -> f64 {
        let mapped = self.has_bounds.then(|| self.values(at));
        let (values, log_volume) = mapped.as_ref().map_or((at, 0.0), |own| (&own.0, own.1));
        match &self.at_point {
            Some(all) => all[part].evaluate(values, results),
            None => {
                self.on_lanes().on_values(program(self.on_lanes()), Isa::best(), values, results)
            }
        }
        log_volume
    }
}

impl Density for Posterior {
    fn start(&self) -> &[f64] {
        &self.start
    }

    fn log_density(&self, at: &[f64]) -> f64 {
        let mut result = [0.0];
        match self.evaluate(0, |own| &own.density, at, &mut result) {
            log_volume if log_volume > f64::NEG_INFINITY => result[0] + log_volume,
            outside => outside,
        }
    }

    fn outputs(&self) -> usize {
        self.formulas.outputs.len()
    }

    fn measure(&self, at: &[f64], values: &mut [f64]) {
        self.evaluate(1, |own| &own.measures, at, values);
    }

    fn measure_lanes(&self, isa: Isa, points: &[f64], values: &mut [f64]) {
        self.on_lanes().measure(isa, points, values);
    }

    fn forks(&self) -> &[Fork] {
        &self.formulas.probes.forks
    }

    fn probe(&self, at: &[f64], values: &mut [f64]) {
        self.evaluate(2, |own| &own.probes, at, values);
    }

    fn cost(&self) -> u64 {
        match &self.at_point {
            Some([density, measures, _]) => density.cost + measures.cost,
            None => 2 * self.on_lanes().cost() + self.on_lanes().measures.len() as u64,
        }
    }

    fn is_improper(&self, points: &[Vec<f64>]) -> bool {
        let is_endless = |point: &Vec<f64>| self.endless(point).next().is_some();
        points.iter().take(2).all(is_endless) || points.iter().any(|own| self.stays_high(own))
    }

    fn gradient(&self) -> Option<&dyn Gradient> {
        Some(self.on_lanes()).filter(|own| own.has_gradient()).map(|own| own as _)
    }

    fn continuity(&self) -> Continuity {
        self.on_lanes().continuity
    }

    fn is_bounded(&self, variable: usize) -> bool {
        !self.bounds[variable].is_free()
    }

    fn describe(&self, variable: usize, coordinate: f64) -> (String, f64) {
        (self.names[variable].clone(), self.value(variable, coordinate))
    }
}
