//! A linear model of a chain about its usual state, and what a step's noise adds in it to all later values of a feature.
//!
//! With x′ = J·x + B·e and a feature g·x + ½ xᵀ·H·x, the later values add up to q·x + ½ xᵀ·P·x, where q = g + Jᵀ·q and
//! P = H + Jᵀ·P·J. What the noise adds to that is the best control variate for such a chain, and a good one for a chain
//! that is nearly so. All sums here are plain loops, so that every instruction set gives the same bits.

use std::sync::Arc;

use ubta_core::{Buffer, Isa, Lanes, Moments, Side, Stream, Transform};

use super::less;
use crate::{
    formula::{self, Graph, Id, List, Lookup, Program},
    model::chain::{block::Block, recursion::Recursion},
    ops::Binary,
};

/// The work grows like the cube of the variables, so there is no model for more than so many, or so much noise.
const LARGEST: usize = 128;

/// The usual state is that of so many lanes, after so many rounds of steps.
const LANES: usize = 32;
const ROUNDS: usize = 8;
const STEPS: usize = 32;

/// The steps that are added up are doubled at most so many times, and only while their effect has not died out to the
/// first of these shares, nor grown to the second.
const DOUBLINGS: usize = 12;
const EFFECT: (f64, f64) = (1e-3, 1e3);

/// A number that is this small beside its neighbours is rounding error.
const ROUNDING: f64 = 1e-9;

/// Each variable and each draw is measured from its mean, in units of its standard deviation.
pub(super) struct Linear {
    centres: Vec<f64>,
    units: Vec<f64>,
    /// The transposes of J and of B. Noise with no known mean has no effect in B.
    step: List,
    shock: List,
    /// The transposes of J, J², J⁴ and so on.
    powers: Vec<List>,
    /// The variance of each draw, in those units.
    variances: Vec<f64>,
}

fn matrix(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> List {
    let values = (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect();
    List { rows: Some(rows), columns, values, lookup: Lookup::Index }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, own| own.abs().max(most))
}

impl Linear {
    pub fn of(chain: &Recursion, means: &[Option<f64>], variances: &[Option<f64>]) -> Option<Self> {
        let (states, drawn) = (chain.start.len(), chain.noise.len());
        if states.max(drawn) > LARGEST || drawn == 0 {
            return None;
        }
        let (mut block, mut stream) = (Block::new(chain, LANES, Isa::best()), Stream::new(1));
        for _ in 0..ROUNDS {
            block.draw(&mut stream, STEPS);
            block.advance(Side::Leader, 0..STEPS, None);
        }
        let of_states = block.leaders().chunks(LANES).map(Moments::of);
        // A mean that is hardly known to differ from 0 is not worth a subtraction at each step.
        let centre =
            |own: &Moments| if own.mean().powi(2) < own.variance() { 0.0 } else { own.mean() };
        let of_noise = means.iter().zip(variances).map(|(mean, variance)| mean.zip(*variance));
        let of_noise = Vec::from_iter(of_noise);
        let all = of_states.map(|own| (centre(&own), own.variance()));
        let all = all.chain(of_noise.iter().map(|own| own.unwrap_or((0.0, 1.0))));
        let (centres, units): (Vec<_>, Vec<_>) = all
            .map(|(mean, variance)| (mean, if variance > 0.0 { variance.sqrt() } else { 1.0 }))
            .unzip();
        if !centres.iter().chain(&units).all(|own| own.is_finite()) {
            return None;
        }
        let variances =
            of_noise.iter().map(|own| f64::from(own.is_some_and(|own| own.1 > 0.0))).collect();
        let (step, shock) = (List::of(Vec::new()), List::of(Vec::new()));
        let mut own = Self { centres, units, step, shock, powers: Vec::new(), variances };

        let parts = Vec::from_iter(chain.next.parts.iter().map(|own| own.1));
        let slopes = own.slopes(&formula::compile(&chain.graph, &parts), None);
        let slope = |input: usize, output: usize| {
            slopes[output * (states + drawn) + input] / own.units[output]
        };
        own.shock = matrix(drawn, states, |draw, output| {
            own.variances[draw] * slope(states + draw, output)
        });
        own.step = matrix(states, states, slope);
        let mut power = own.step.with(Lookup::Index);
        while own.powers.len() < DOUBLINGS && (EFFECT.0..EFFECT.1).contains(&largest(&power.values))
        {
            let next = power.times_transposed(&power.transposed());
            own.powers.push(std::mem::replace(&mut power, next));
        }
        Some(own)
    }

    /// The slope of each of a program's outputs in each input, across one unit on each side of the centre. That may be
    /// moved by so many units of one input. A slope that is not finite counts as 0.
    fn slopes(&self, program: &Program, moved: Option<(usize, f64)>) -> Vec<f64> {
        let count = self.centres.len();
        let points = matrix(count, 2 * count, |input, point| {
            let own = if point / 2 == input { [1.0, -1.0][point % 2] } else { 0.0 };
            let by = moved.filter(|own| own.0 == input).map_or(0.0, |own| own.1);
            self.centres[input] + (own + by) * self.units[input]
        });
        let mut values = vec![0.0; program.outputs() * 2 * count];
        program.apply(Isa::best(), 2 * count, &points.values, &mut values, &mut Buffer::default());
        let slopes = values.as_chunks().0.iter().map(|[high, low]| (high - low) / 2.0);
        slopes.map(|own| if own.is_finite() { own } else { 0.0 }).collect()
    }

    /// For each of so many steps ahead: the forecast of a feature, and the effect on it that this step's noise has.
    pub fn ahead(&self, graph: &mut Graph, feature: Id, steps: usize) -> Vec<[Option<Id>; 2]> {
        let mut slopes = self.slopes(&formula::compile(graph, &[feature]), None);
        slopes.truncate(self.step.columns);
        let step = |_| {
            let effect = self.weighted(graph, self.step.columns, &self.shock.times(&slopes));
            slopes = self.step.times(&slopes);
            [self.weighted(graph, 0, &slopes), effect]
        };
        (0..steps).map(step).collect()
    }

    /// A sum of inputs from the `first` on, unless all its weights are 0.
    fn weighted(&self, graph: &mut Graph, first: usize, weights: &[f64]) -> Option<Id> {
        let inputs = first..first + weights.len();
        let weights = matrix(1, weights.len(), |_, own| weights[own] / self.units[first + own]);
        largest(&weights.values).is_normal().then(|| {
            let all = graph.input_vector(inputs.clone());
            let deviations = less(graph, all, self.centres[inputs].to_vec());
            graph.product(&Arc::new(weights), deviations)
        })
    }

    /// The effects of the noise on a feature's later values: that of the first order, and of the second if it is
    /// `curved`. For a feature that is straight, the second is that on its square.
    pub fn effects(&self, graph: &mut Graph, feature: Id, curved: bool) -> Vec<Id> {
        let (states, count) = (self.step.columns, self.centres.len());
        let program = formula::compile(graph, &[feature]);
        let gradient = &self.slopes(&program, None)[..states];

        let later = self.powers.iter().fold(gradient.to_vec(), |sum, power| {
            power.times(&sum).iter().zip(&sum).map(|(a, b)| a + b).collect()
        });
        let first = self.weighted(graph, states, &self.shock.times(&later));
        if !curved {
            return Vec::from_iter(first);
        }

        let bend = |input| {
            let [high, low] = [1.0, -1.0].map(|by| self.slopes(&program, Some((input, by))));
            Vec::from_iter((0..states).map(|own| (high[own] - low[own]) / 2.0))
        };
        let mut hessian = Vec::from_iter((0..states).flat_map(bend));
        if largest(&hessian) <= ROUNDING * largest(gradient) {
            hessian =
                Vec::from_iter(gradient.iter().flat_map(|a| gradient.iter().map(move |b| a * b)));
        }
        let later = self.powers.iter().fold(
            matrix(states, states, |i, j| hessian[i * states + j]),
            |sum, power| {
                let added = power.times_transposed(&sum).times_transposed(power);
                matrix(states, states, |i, j| {
                    sum.values[i * states + j] + added.values[i * states + j]
                })
            },
        );
        let pushed = self.shock.times_transposed(&later);
        let (with_state, with_noise) =
            (pushed.times_transposed(&self.step), pushed.times_transposed(&self.shock));
        let least = ROUNDING * largest(&with_noise.values);
        // Each pair of draws comes once, which halves that part of the product.
        let weights = matrix(count - states, count, |draw, input| {
            let own = match input.checked_sub(states) {
                None => with_state.values[draw * states + input],
                Some(other) if other < draw => 0.0,
                Some(other) => {
                    with_noise.values[draw * (count - states) + other]
                        / if other == draw { 2.0 } else { 1.0 }
                }
            };
            if own.abs() > least {
                own / self.units[states + draw] / self.units[input]
            } else {
                0.0
            }
        });
        let of_draw = |draw: usize| {
            let unit = self.units[states + draw];
            weights.values[draw * count + states + draw] * self.variances[draw] * unit * unit
        };
        let mean: f64 = (0..count - states).map(of_draw).sum();
        let second = (mean.is_finite() && largest(&weights.values).is_normal()).then(|| {
            let all = graph.input_vector(0..count);
            let all = less(graph, all, self.centres.clone());
            let (weights, deviations) =
                (graph.product(&Arc::new(weights), all), graph.slice(all, states..count));
            let terms = graph.binary(Binary::Multiply, weights, deviations);
            let total = graph.reduce(Binary::Add, terms);
            less(graph, total, vec![mean])
        });
        first.into_iter().chain(second).collect()
    }
}
