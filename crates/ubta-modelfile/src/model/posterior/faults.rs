//! What is wrong with a log-density, and where.

use ubta_core::Error as CoreError;
use ubta_core::mcmc::Density;

use super::Posterior;
use crate::{
    Error, ErrorKind,
    document::Item,
    formula::{Id, Node},
    model::{Dynamics, names},
    ops::Unary,
    wording::{figure, list, quoted},
};

/// A message gives the values of so many variables.
const SHOWN: usize = 8;

/// A log-density that has fallen by less than this is still high.
const CLIFF: f64 = 5.0;

const PRIOR: &str = "give it a proper prior, or bound it with `if(condition, …, -inf)`";

impl Dynamics for Posterior {
    fn explain(&self, error: &CoreError) -> Option<Error> {
        match error {
            CoreError::LogDensity { point, .. } if point.len() == self.start.len() => {
                let help = match self.log_density(point) {
                    f64::INFINITY => "a density that grows without bound may be improper",
                    value if value.is_nan() => {
                        "proposals go everywhere, so it must be a number or -inf there too. Write, say, \
                         `if(sd > 0, …, -inf)`, or make the variable a logarithm. 0 times -inf is NaN too, so write a \
                         logistic term as `y * z - log(1 + exp(z))`"
                    }
                    _ => return None,
                };
                Some(self.fault("the log-density", point).with_help(help))
            }
            CoreError::ImproperDensity => Some(self.improper()),
            CoreError::NoMeeting { .. } if self.endless(&self.start).next().is_some() => {
                Some(self.improper())
            }
            CoreError::NoMeeting { limit, .. } => Some(
                Error::new(ErrorKind::Limit, format!(
                    "a pair of chains had not met after {limit} steps: the density may be improper, or have modes \
                     or a narrow ridge that a random walk hardly crosses"
                ))
                .with_help("check that the data and the prior pin down every variable")
                .at(&self.formula.1),
            ),
            _ => None,
        }
    }
}

impl Posterior {
    /// Refuses what is plain before anything runs.
    pub(super) fn check(&self, variables: &[&Item]) -> Result<(), Error> {
        if let Some((at, item)) =
            variables.iter().enumerate().find(|own| !self.density.reads(own.0))
        {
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
            value if !value.is_finite() => Err(self
                .fault("the log-density at the start", &self.start)
                .with_help("give `start` a point inside the support, where it is a finite number")),
            _ => Ok(()),
        }
    }

    fn improper(&self) -> Error {
        let along = match Vec::from_iter(self.endless(&self.start).map(|own| &*self.names[own])) {
            names if names.is_empty() => "some combination of the variables".to_owned(),
            names => list(names),
        };
        let message = format!("the density is improper: its mass does not fall off along {along}");
        Error::invalid(message).with_help(PRIOR).at(&self.formula.1)
    }

    /// The variables along which, from this point, a far stretch holds about as much mass as a nearer one.
    pub(super) fn endless(&self, from: &[f64]) -> impl Iterator<Item = usize> {
        let is_endless = move |index: usize, sign: f64| {
            let [near, middle, far] = [1e6, 1e12, 1e30].map(|reach: f64| {
                let mut point = from.to_vec();
                point[index] += sign * reach * (1.0 + from[index].abs());
                self.log_density(&point) + libm::log(reach)
            });
            middle - near > -1.0 && far - middle > -1.0
        };
        (0..from.len()).filter(move |&index| is_endless(index, 1.0) || is_endless(index, -1.0))
    }

    /// Whether the density stays high on the ray from zero through this point, until an overflow makes it 0.
    pub(super) fn ends_in_overflow(&self, point: &[f64]) -> bool {
        let at = |factor: f64| Vec::from_iter(point.iter().map(|x| factor * x));
        let least = self.log_density(point) - CLIFF;
        let mut factors = (1..=1024).map(|step| libm::exp2(f64::from(step) / 16.0));
        let Some(low) = factors.find(|&own| self.log_density(&at(own)).max(f64::MIN) < least)
        else {
            return false;
        };
        if self.log_density(&at(low)) != f64::NEG_INFINITY {
            return false;
        }
        let (trail, _) = self.trail(&at(low));
        let is_exp = |id: Id| matches!(self.graph.nodes[id], Node::Unary(Unary::Exp, _));
        trail.last().is_some_and(|&(id, _)| is_exp(id))
    }

    /// The nodes, with their values, from the log-density down to what makes it not finite here, and the words for any
    /// row of data that does.
    fn trail(&self, point: &[f64]) -> (Vec<(Id, f64)>, String) {
        let mut inputs = vec![f64::NAN; self.totals.first + self.totals.terms.len()];
        let mut values = self.density.with_values(point, <[f64]>::to_vec);
        for (node, &value) in self.graph.nodes.iter().zip(&values) {
            if let Node::Input(input) = *node {
                inputs[input] = value;
            }
        }
        inputs[..point.len()].copy_from_slice(point);
        let (mut id, mut trail, mut place) = (self.formula.0, Vec::new(), String::new());
        loop {
            let ids = self.graph.trail(id, &values);
            trail.extend(ids.iter().map(|&id| (id, values[id])));
            let Some(&Node::Input(input)) = ids.last().map(|&last| &self.graph.nodes[last]) else {
                break;
            };
            let Some(total) = input.checked_sub(self.totals.first) else { break };
            let (term, rows) = self.totals.terms[total];
            let at = |row: usize| {
                let cell = |column: usize| self.columns[column].observations.values().get(row);
                let input =
                    |input| self.totals.column(input).and_then(cell).unwrap_or(&inputs[input]);
                (row, self.graph.evaluate(|own| *input(own)))
            };
            let Some((row, own)) = (0..rows).map(at).find(|own| !own.1[term].is_finite()) else {
                break;
            };
            let column = self.totals.columns_read(&self.graph, term).next();
            place = match column.map(|own| &self.columns[own]).filter(|own| own.source.is_some()) {
                Some(column) => format!(", for {}", column.observations.origin(row)),
                None => format!(", for value {} of the data", row + 1),
            };
            (id, values) = (term, own);
        }
        (trail, place)
    }

    /// The error for a point at which the log-density is not finite.
    fn fault(&self, subject: &str, point: &[f64]) -> Error {
        let (value, (trail, place)) = (self.log_density(point), self.trail(point));
        let pairs = self.names.iter().zip(point).take(SHOWN);
        let mut at = Vec::from_iter(pairs.map(|(name, &x)| format!("{name} = {}", figure(x))));
        at.extend((point.len() > SHOWN).then(|| "…".to_owned()));
        let message = format!("{subject} is {value} where {}{place}", at.join(", "));
        names::blame(message, trail.into_iter(), &self.quotes, &self.formula.1)
    }
}
