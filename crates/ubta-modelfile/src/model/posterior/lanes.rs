//! A posterior's formulas on lanes: a point in each, with whole vectors for the rows of data.

use std::cell::RefCell;
use std::ops::Range;

use ubta_core::mcmc::{Continuity, Gradient};
use ubta_core::{Buffer, Isa, Transform};

use super::Formulas;
use super::bounds::Bound;
use crate::{
    Error,
    formula::{Facts, Graph, Id, Program, Role, compile},
};

/// Lanes go one at a time where their registers would hold more numbers than this.
const MOST_NUMBERS: usize = 1 << 24;

pub(super) struct OnLanes {
    bounds: Vec<Bound>,
    /// The variables that have bounds.
    bounded: Vec<usize>,
    pub density: Program,
    pub measures: Program,
    pub probes: Program,
    /// The terms of the gradient, and the same after the log-density.
    slopes: Option<[Program; 2]>,
    /// The variables of each term.
    terms: Vec<Range<usize>>,
    pub continuity: Continuity,
    /// What the gradient or else the density costs at one point, in steps of a simple chain.
    cost: u64,
}

thread_local! {
    /// The variables, a program's registers, and its results.
    static SCRATCH: RefCell<[Buffer; 3]> = RefCell::default();
}

impl OnLanes {
    pub fn new(formulas: &Formulas, bounds: &[Bound]) -> Result<Self, Error> {
        let program = |graph: &Graph, outputs: &[Id]| {
            let own = formulas.with_data((graph, outputs), true)?;
            Ok::<_, Error>(compile(
                &own.graph,
                &Vec::from_iter(outputs.iter().map(|&id| own.copies[id])),
            ))
        };
        let root = formulas.density.0;
        let mut plain = formulas.with_data((&formulas.graph, &[root]), false)?;
        let within =
            |own: &Bound| Facts { range: (own.0.next_up(), own.1.next_down()), ..Facts::default() };
        plain.graph.facts = bounds.iter().map(within).enumerate().collect();
        let tests = formulas.quotes.iter().filter(|own| own.site.role == Role::Test);
        let written = Vec::from_iter(tests.map(|own| plain.copies[own.site.id]));
        let continuity = plain.graph.continuity(plain.copies[root], |id| written.contains(&id));

        let mut own = formulas.with_data((&formulas.graph, &[root]), true)?;
        let (graph, density) = (&mut own.graph, own.copies[root]);
        let (terms, slopes): (Vec<_>, Vec<_>) =
            graph.gradient(density).into_iter().flatten().unzip();
        let all = [&[density], &slopes[..]].concat();
        let both = compile(graph, &all);
        let cost = (both.len() as u64 + 8 * graph.extra_cost(&all)) / 16;
        let slopes = (!slopes.is_empty()).then(|| [compile(graph, &slopes), both]);
        Ok(Self {
            bounds: bounds.to_vec(),
            bounded: (0..bounds.len()).filter(|&own| !bounds[own].is_free()).collect(),
            density: compile(graph, &[density]),
            measures: program(&formulas.graph, &formulas.outputs)?,
            probes: program(&formulas.probes.graph, &formulas.probes.columns)?,
            slopes,
            terms,
            continuity,
            cost,
        })
    }

    pub fn has_gradient(&self) -> bool {
        self.slopes.is_some()
    }

    /// Runs a program on variables in the user's terms.
    pub fn on_values(&self, program: &Program, isa: Isa, values: &[f64], results: &mut [f64]) {
        SCRATCH.with_borrow_mut(|[_, registers, _]| {
            self.apply(program, isa, (values, results), registers)
        });
    }

    fn apply(
        &self,
        program: &Program,
        isa: Isa,
        (values, results): (&[f64], &mut [f64]),
        registers: &mut Buffer,
    ) {
        let lanes = values.len() / self.bounds.len();
        if lanes == 1 || program.registers() * lanes <= MOST_NUMBERS {
            return program.apply(isa, lanes, values, results, registers);
        }
        let mut own = vec![0.0; program.outputs()];
        for lane in 0..lanes {
            let point = Vec::from_iter(values[lane..].iter().step_by(lanes).copied());
            program.apply(isa, 1, &point, &mut own, registers);
            results[lane..].iter_mut().step_by(lanes).zip(&own).for_each(|(to, from)| *to = *from);
        }
    }

    /// The variables at these coordinates.
    #[inline(always)]
    fn values<'a>(&self, points: &'a [f64], room: &'a mut Buffer) -> &'a [f64] {
        if self.bounded.is_empty() {
            return points;
        }
        let (lanes, values) = (points.len() / self.bounds.len(), room.set_len(points.len()));
        values.copy_from_slice(points);
        for &variable in &self.bounded {
            let bound = self.bounds[variable];
            for value in &mut values[variable * lanes..][..lanes] {
                *value = bound.map(*value).value;
            }
        }
        values
    }

    pub fn measure(&self, isa: Isa, points: &[f64], results: &mut [f64]) {
        SCRATCH.with_borrow_mut(|[room, registers, _]| {
            let values = isa.run(
                #[inline(always)]
                || self.values(points, room),
            );
            self.apply(&self.measures, isa, (values, results), registers);
        });
    }

    /// From the gradient and the log-density of the variables, to those of their coordinates.
    #[inline(always)]
    fn change_variables(
        &self,
        points: &[f64],
        gradient: &mut [f64],
        mut log_density: Option<&mut [f64]>,
    ) {
        let lanes = points.len() / self.bounds.len();
        for &variable in &self.bounded {
            let (bound, first) = (self.bounds[variable], variable * lanes);
            for lane in 0..lanes {
                let own = bound.map(points[first + lane]);
                gradient[first + lane] = gradient[first + lane] * own.slope + own.log_slope[1];
                if let Some(all) = &mut log_density {
                    all[lane] = if bound.holds(own.value) {
                        all[lane] + own.log_slope[0]
                    } else {
                        f64::NEG_INFINITY
                    };
                }
            }
        }
    }
}

impl Gradient for OnLanes {
    fn dimension(&self) -> usize {
        self.bounds.len()
    }

    fn evaluate(
        &self,
        isa: Isa,
        points: &[f64],
        gradient: &mut [f64],
        mut log_density: Option<&mut [f64]>,
    ) {
        let Some(programs) = &self.slopes else { return gradient.fill(f64::NAN) };
        let (program, lanes) =
            (&programs[usize::from(log_density.is_some())], points.len() / self.bounds.len());
        SCRATCH.with_borrow_mut(|[room, registers, results]| {
            isa.run(
                #[inline(always)]
                || {
                    let results = results.set_len(program.outputs() * lanes);
                    self.apply(program, isa, (self.values(points, room), results), registers);
                    let mut rest = &*results;
                    if let Some(all) = &mut log_density {
                        all.copy_from_slice(&rest[..lanes]);
                        rest = &rest[lanes..];
                    }
                    gradient.fill(0.0);
                    for variables in &self.terms {
                        let own = &mut gradient[variables.start * lanes..variables.end * lanes];
                        own.iter_mut().zip(rest).for_each(|(to, from)| *to += from);
                        rest = &rest[own.len()..];
                    }
                    self.change_variables(points, gradient, log_density);
                },
            );
        });
    }

    fn has_walls(&self) -> bool {
        self.continuity != Continuity::Everywhere
    }

    fn cost(&self) -> u64 {
        self.cost
    }
}
