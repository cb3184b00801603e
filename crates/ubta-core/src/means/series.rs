//! Functions that products of independent values estimate without bias.

use std::fmt;

use super::routine::{Routine, draw};
use crate::error::require;
use crate::job::Context;
use crate::multilevel::LevelSource;
use crate::{Result, math};

/// Bounds the work of one value.
const MAX_DEGREE: u64 = 1 << 16;

/// A polynomial in a routine's means. Each factor of a monomial comes from a value of its own, so one
/// estimate takes as many values as the degree.
#[derive(Clone, Debug)]
pub struct Polynomial<R> {
    routine: R,
    /// Each monomial's coefficient, and the output behind each of its factors.
    terms: Vec<(f64, Vec<usize>)>,
}

impl<R: Routine> Polynomial<R> {
    /// The sum of these monomials, each a coefficient and a power for every output of the routine.
    /// 3·x²·y − 1 is `[(3.0, &[2, 1]), (-1.0, &[0, 0])]`.
    ///
    /// # Errors
    ///
    /// If a coefficient is not finite, the powers are not one an output, or a degree is above 2¹⁶.
    pub fn new(routine: R, monomials: &[(f64, &[u32])]) -> Result<Self> {
        let mut terms = Vec::new();
        for &(coefficient, powers) in monomials {
            require(coefficient.is_finite(), "a coefficient", coefficient, "a finite number")?;
            let (given, outputs) = (powers.len(), routine.outputs());
            let expected = format_args!("{outputs}, one for each of the routine's outputs");
            require(given == outputs, "the number of powers in a monomial", given, expected)?;
            let degree: u64 = powers.iter().copied().map(u64::from).sum();
            require(degree <= MAX_DEGREE, "a monomial's degree", degree, "at most 2^16")?;
            let repeat =
                |(output, &power): (usize, &u32)| std::iter::repeat_n(output, power as usize);
            terms.push((coefficient, powers.iter().enumerate().flat_map(repeat).collect()));
        }
        Ok(Self { routine, terms })
    }

    fn degree(&self) -> usize {
        self.terms.iter().map(|(_, factors)| factors.len()).max().unwrap_or(0)
    }
}

impl<R: Routine> Routine for Polynomial<R> {
    fn outputs(&self) -> usize {
        1
    }

    fn cost(&self) -> u64 {
        self.routine.cost().saturating_mul(self.degree() as u64).max(1)
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        let mut products: Vec<_> = self.terms.iter().map(|term| vec![term.0; count]).collect();
        for place in 0..self.degree() {
            let drawn = draw(&self.routine, count, context)?;
            for ((_, factors), products) in self.terms.iter().zip(&mut products) {
                if let Some(output) = factors.get(place) {
                    multiply(products, &drawn[output * count..], 0.0);
                }
            }
        }
        for products in products {
            values.iter_mut().zip(products).for_each(|(value, product)| *value += product);
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.routine.step_cost()
    }
}

fn multiply(products: &mut [f64], factors: &[f64], centre: f64) {
    products.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor - centre);
}

fn check_scalar(routine: &dyn Routine, centre: f64) -> Result<()> {
    require(routine.outputs() == 1, "the routine's number of outputs", routine.outputs(), "1")?;
    require(centre.is_finite(), "the centre", centre, "a finite number")
}

/// Σ aₙ(E H − c)ⁿ as a [`LevelSource`], whose level n is aₙ times a product of n factors H − c.
///
/// With level probabilities qₙ, the variance is finite where Σ aₙ²·(E(H − c)²)ⁿ/qₙ is.
#[derive(Clone)]
pub struct PowerSeries<R, A> {
    routine: R,
    centre: f64,
    coefficient: A,
}

impl<R: Routine, A: Fn(u32) -> f64 + Sync> PowerSeries<R, A> {
    /// The series about c = `centre`, with aₙ = `coefficient(n)`. Any 1/n! belongs in aₙ.
    ///
    /// # Errors
    ///
    /// Unless the routine has one output and the centre is finite.
    pub fn new(routine: R, centre: f64, coefficient: A) -> Result<Self> {
        check_scalar(&routine, centre)?;
        Ok(Self { routine, centre, coefficient })
    }
}

impl<R, A> fmt::Debug for PowerSeries<R, A> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("PowerSeries").field("centre", &self.centre).finish_non_exhaustive()
    }
}

impl<R: Routine, A: Fn(u32) -> f64 + Sync> LevelSource for PowerSeries<R, A> {
    fn outputs(&self) -> usize {
        1
    }

    fn cost(&self, level: u32) -> Option<u64> {
        Some(self.routine.cost().checked_mul(level.into())?.max(1))
    }

    fn sample(
        &self,
        level: u32,
        count: usize,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()> {
        let coefficient = (self.coefficient)(level);
        let name = format!("the coefficient of power {level}");
        require(coefficient.is_finite(), &name, coefficient, "a finite number")?;
        values.fill(coefficient);
        if coefficient != 0.0 {
            for _ in 0..level {
                multiply(values, &draw(&self.routine, count, context)?, self.centre);
            }
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.routine.step_cost()
    }
}

/// The Poisson estimator of exp(E H): e^(c+λ) times a product of N factors (H − c)/λ, with N Poisson.
#[derive(Clone, Debug)]
pub struct Poisson<R> {
    routine: R,
    centre: f64,
    rate: f64,
}

impl<R: Routine> Poisson<R> {
    /// The estimator with c = `centre` and E N = λ = `rate`. Its relative variance is
    /// exp(E(H − c − λ)²/λ) − 1, so take c + λ near E H, and λ above Var H.
    ///
    /// # Errors
    ///
    /// Unless the routine has one output, the centre is finite, and 0 < `rate` ≤ 2¹⁶.
    pub fn new(routine: R, centre: f64, rate: f64) -> Result<Self> {
        check_scalar(&routine, centre)?;
        require(
            rate > 0.0 && rate <= MAX_DEGREE as f64,
            "the rate",
            rate,
            "above 0 and at most 2^16",
        )?;
        Ok(Self { routine, centre, rate })
    }
}

impl<R: Routine> Routine for Poisson<R> {
    fn outputs(&self) -> usize {
        1
    }

    fn cost(&self) -> u64 {
        (self.routine.cost() as f64 * self.rate).ceil() as u64
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        values.fill(math::exp(self.centre + self.rate));
        // N counts the points of a unit-rate process up to λ. Each value waits with its time left.
        let mut waiting: Vec<(usize, f64)> = (0..count).map(|index| (index, self.rate)).collect();
        while !waiting.is_empty() {
            waiting.retain_mut(|(_, left)| {
                *left -= context.stream().exponential();
                *left > 0.0
            });
            for ((index, _), factor) in
                waiting.iter().zip(draw(&self.routine, waiting.len(), context)?)
            {
                values[*index] *= (factor - self.centre) / self.rate;
            }
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.routine.step_cost()
    }
}
