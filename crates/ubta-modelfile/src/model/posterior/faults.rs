//! What is wrong with a log-density, and where.

use std::collections::BTreeSet;

use ubta_core::Error as CoreError;
use ubta_core::mcmc::Density;

use super::{Formulas, Posterior};
use crate::{
    Error, ErrorKind,
    document::Item,
    formula::{Id, Node, Role, WithData, outside},
    model::{Dynamics, names},
    ops::Unary,
    wording::{figure, list, quoted},
};

/// A message gives the values of so many variables.
const SHOWN: usize = 8;

/// A log-density that has fallen by less than this is still high.
const CLIFF: f64 = 5.0;

/// Towards a bound, the log-density must fall by this much before the variable is rounded to that.
const FALL_TO_A_BOUND: f64 = 14.0;

const PRIOR: &str = "give it a proper prior, or `bounds`";

impl Dynamics for Posterior {
    fn explain(&self, error: &CoreError) -> Option<Error> {
        match error {
            CoreError::LogDensity { point, .. } if point.len() == self.start.len() => {
                let help = match self.log_density(point) {
                    f64::INFINITY => "a density that grows without bound may be improper",
                    value if value.is_nan() => {
                        "proposals go everywhere, so it must be a number or -inf there too. Give the variable \
                         `bounds`, or write, say, `if(sd > 0, …, -inf)`. 0 times -inf is NaN too, so write a \
                         logistic term as `y * z - log(1 + exp(z))`"
                    }
                    _ => return None,
                };
                Some(self.fault("the log-density", point).with_help(help))
            }
            CoreError::Gradient { variable, point, .. } if point.len() == self.start.len() => {
                // Chains that run off to a bound get there with a slope that overflows.
                let has_run_off = self.endless_at_start().contains(variable);
                Some(if has_run_off { self.improper() } else { self.steep(*variable, point) })
            }
            CoreError::ImproperDensity => Some(self.improper()),
            CoreError::NoMeeting { .. } | CoreError::Divergences { .. } if !self.endless_at_start().is_empty() => {
                Some(self.improper())
            }
            CoreError::NoMeeting { limit, .. } => Some(
                Error::new(ErrorKind::Limit, format!(
                    "a pair of chains had not met after {limit} steps: the density may be improper, or have modes \
                     or a narrow ridge that the chains hardly cross"
                ))
                .with_help("check that the data and the prior pin down every variable")
                .at(&self.formulas.density.1),
            ),
            _ => None,
        }
    }
}

impl Posterior {
    /// Refuses what is plain before anything runs.
    pub(super) fn check(&self, variables: &[&Item]) -> Result<(), Error> {
        let Formulas { graph, totals, density, .. } = &self.formulas;
        let read = BTreeSet::from_iter(graph.inputs(&totals.behind(graph, &[density.0])));
        // Between two bounds, a variable with no term is uniform.
        let is_idle = |at: usize| {
            !read.contains(&at) && (self.bounds[at].1 - self.bounds[at].0).is_infinite()
        };
        if let Some((at, item)) = variables.iter().enumerate().find(|own| is_idle(own.0)) {
            let name = quoted(&self.names[at]);
            return Err(Error::invalid(format!(
                "the density is improper: `log_density` does not depend on {name}, so it has no finite integral"
            ))
            .with_help(PRIOR)
            .at(&item.key_place));
        }
        match self.log_density(&self.start) {
            f64::NEG_INFINITY => Err(self
                .fault("the start is outside the support: the log-density", &self.start)
                .with_help("give `start` a point at which the density is positive")),
            value if !value.is_finite() => Err(self.stray_index().unwrap_or_else(|| {
                self.fault("the log-density at the start", &self.start).with_help(
                    "give `start` a point inside the support, where it is a finite number",
                )
            })),
            _ => Ok(()),
        }
    }

    fn improper(&self) -> Error {
        let endless = self.endless_at_start();
        if let [only, ..] = endless[..]
            && endless.iter().all(|&own| self.is_bounded(own))
        {
            let message = format!(
                "the density is improper, or too much so to compute with: its mass does not fall off towards an end of {}",
                quoted(&self.names[only])
            );
            return Error::invalid(message)
                .with_help("give it a tighter prior")
                .at(&self.formulas.density.1);
        }
        let along = match Vec::from_iter(endless.iter().map(|&own| &*self.names[own])) {
            names if names.is_empty() => "some combination of the variables".to_owned(),
            names => list(names),
        };
        let message = format!("the density is improper: its mass does not fall off along {along}");
        Error::invalid(message).with_help(PRIOR).at(&self.formulas.density.1)
    }

    /// The variables along which, from this point, a far stretch holds about as much mass as a nearer one.
    pub(super) fn endless(&self, from: &[f64]) -> impl Iterator<Item = usize> {
        let here = self.log_density(from);
        let at = move |index: usize, coordinate: f64| {
            self.log_density(&[&from[..index], &[coordinate], &from[index + 1..]].concat())
        };
        let is_endless = move |index: usize, sign: f64| {
            if self.is_bounded(index) {
                return at(index, self.bounds[index].edge(sign)) > here - FALL_TO_A_BOUND;
            }
            let mass = |reach: f64| {
                at(index, from[index] + sign * reach * (1.0 + from[index].abs())) + libm::log(reach)
            };
            let middle = mass(1e12);
            middle > here - 1e6 && middle - mass(1e6) > -1.0 && mass(1e30) - middle > -1.0
        };
        (0..from.len()).filter(move |&index| is_endless(index, 1.0) || is_endless(index, -1.0))
    }

    /// Those at the start and beside it too. A proper density may be endless from a special point: where all groups equal
    /// their centre, it grows as their spread falls.
    fn endless_at_start(&self) -> Vec<usize> {
        let nudge =
            |(at, x): (usize, &f64)| x + 1e-3 * (1.0 + x.abs()) * libm::sin(1.0 + at as f64);
        let beside = Vec::from_iter(self.start.iter().enumerate().map(nudge));
        let beside = Vec::from_iter(self.endless(&beside));
        self.endless(&self.start).filter(|own| beside.contains(own)).collect()
    }

    /// Whether the density stays high on the ray from zero through this point, for ever or until an overflow makes it 0.
    pub(super) fn stays_high(&self, point: &[f64]) -> bool {
        let at = |factor: f64| Vec::from_iter(point.iter().map(|x| factor * x));
        let least = self.log_density(point) - CLIFF;
        let mut factors = (1..=1024).map(|step| libm::exp2(f64::from(step) / 16.0));
        let Some(low) = factors.find(|&own| self.log_density(&at(own)).max(f64::MIN) < least)
        else {
            return point.iter().any(|&own| own != 0.0);
        };
        self.log_density(&at(low)) == f64::NEG_INFINITY
            && self.trail(&at(low)).is_some_and(|own| {
                own.ids.last().is_some_and(|&id| {
                    matches!(own.with_data.graph.nodes[id], Node::Unary(Unary::Exp, _))
                })
            })
    }

    /// From the log-density at a point, down to what makes it not finite.
    fn trail(&self, point: &[f64]) -> Option<Trail> {
        let Formulas { graph, density, .. } = &self.formulas;
        let with_data = self.formulas.with_data((graph, &[density.0]), false).ok()?;
        let root = with_data.copies[density.0];
        Some(Trail::new(with_data, root, &self.values(point).0))
    }

    /// The words for the row of data in which a trail's first vector is not finite, if it has one.
    fn row(&self, trail: &Trail) -> Option<(usize, String)> {
        let (Formulas { graph, totals, columns, .. }, copies) =
            (&self.formulas, &trail.with_data.copies);
        let is_of_rows = |len: usize| len > 1 && totals.terms.iter().any(|own| own.1 == len);
        let entries = trail.ids.iter().map(|&id| trail.with_data.graph.entries(id, &trail.values));
        let entries = entries.into_iter().find(|own| is_of_rows(own.len()))?;
        let row = entries.iter().position(|own| !own.is_finite())?;
        let mut sums = Vec::from_iter(totals.terms.iter().filter(|own| own.1 == entries.len()));
        sums.sort_by_key(|own| !trail.ids.contains(&copies[own.0]));
        let column = totals.columns_read(graph, sums[0].0).next().map(|own| &columns[own]);
        Some(match column.filter(|own| own.source.is_some()) {
            Some(column) => (row, format!(", for {}", column.observations.origin(row))),
            None => (row, format!(", for value {} of the data", row + 1)),
        })
    }

    /// The first variables' values at a point, in words.
    fn place(&self, point: &[f64], first: usize) -> String {
        let (values, _) = self.values(point);
        let pairs = self.names.iter().zip(&*values).skip(first).take(SHOWN);
        let mut at = Vec::from_iter(pairs.map(|(name, &x)| format!("{name} = {}", figure(x))));
        at.extend((point.len() > SHOWN).then(|| "…".to_owned()));
        at.join(", ")
    }

    /// The error for a point at which the log-density is not finite.
    fn fault(&self, subject: &str, point: &[f64]) -> Error {
        let (value, trail) = (self.log_density(point), self.trail(point));
        let row = trail.as_ref().and_then(|own| self.row(own)).map(|own| own.1).unwrap_or_default();
        let message = format!("{subject} is {value} where {}{row}", self.place(point, 0));
        let Formulas { quotes, density, .. } = &self.formulas;
        let parts = trail.iter().flat_map(|own| {
            let written =
                |&id: &Id| quotes.iter().find(|quote| own.with_data.copies[quote.site.id] == id);
            own.ids.iter().filter_map(move |id| Some((written(id)?.site.id, own.values[*id])))
        });
        names::blame(message, Vec::from_iter(parts).into_iter(), quotes, &density.1)
    }

    /// The error for an index from the data that is out of range, if that is why the start has no log-density.
    fn stray_index(&self) -> Option<Error> {
        let trail = self.trail(&self.start)?;
        let (WithData { graph, copies }, (row, place)) = (&trail.with_data, self.row(&trail)?);
        let mut entries =
            self.formulas.quotes.iter().filter(|own| matches!(own.site.role, Role::Entry { .. }));
        entries.find_map(|quote| {
            let (index, len) = self.formulas.graph.indexed(quote.site.id)?;
            let index = *graph.entries(Some(copies[index]).filter(|&own| own != Id::MAX)?, &trail.values).get(row)?;
            let message = format!("{} has {}{place}", quote.text, outside(index, len)?);
            let help = "groups are numbered from 1, and the vector needs an entry for each. `categories=true` in \
                        data(…) numbers any labels so";
            Some(Error::invalid(message).with_help(help).at(&quote.place))
        })
    }

    /// The error for a point at which the slope in a variable is not finite.
    fn steep(&self, variable: usize, point: &[f64]) -> Error {
        let Formulas { graph, density, .. } = &self.formulas;
        let row = self.formulas.with_data((graph, &[density.0]), true).ok().and_then(|mut own| {
            let terms = own.graph.gradient(own.copies[density.0])?;
            let slopes = terms.iter().filter(|own| own.0.contains(&variable)).map(|own| own.1);
            let root = own.graph.joined(&Vec::from_iter(slopes));
            let mut trail = Trail::new(own, root, &self.values(point).0);
            // The terms side by side may be as many as the rows.
            trail.ids.retain(|&id| !matches!(trail.with_data.graph.nodes[id], Node::Join(..)));
            self.row(&trail)
        });
        let (name, row) = (quoted(&self.names[variable]), row.map(|own| own.1).unwrap_or_default());
        let at = self.place(point, variable.min(point.len().saturating_sub(SHOWN)));
        Error::invalid(format!("the gradient of the log-density in {name} is not finite where {at}{row}"))
            .with_help("a root has no slope at 0, so start away from such a point. A random walk needs no gradient")
            .at(&density.1)
    }
}

/// Every node's value at a point, and the nodes from one that is not finite down to what first made it so.
struct Trail {
    with_data: WithData,
    values: Vec<f64>,
    ids: Vec<Id>,
}

impl Trail {
    fn new(with_data: WithData, root: Id, variables: &[f64]) -> Self {
        let values = with_data.graph.evaluate(|own| variables[own]);
        Self { ids: with_data.graph.trail(root, &values), values, with_data }
    }
}
