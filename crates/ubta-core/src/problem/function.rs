//! Functions of means, and which means each reads.

use crate::Output;

/// A function g of a routine's means, with one output or several.
///
/// A closure from `&[f64]` to an [`Output`] is one: `|means: &[f64]| means[0] / means[1]`.
pub trait Function: Sync {
    /// How many numbers it gives.
    fn outputs(&self) -> usize;

    /// Fills `values` from `means`, which has a number for each of the routine's outputs.
    ///
    /// # Panics
    ///
    /// It may, if the routine has fewer outputs than the function reads.
    fn apply(&self, means: &[f64], values: &mut [f64]);
}

impl<O: Output, F: Fn(&[f64]) -> O + Sync> Function for F {
    fn outputs(&self) -> usize {
        O::COUNT
    }

    fn apply(&self, means: &[f64], values: &mut [f64]) {
        let result = self(means);
        values.iter_mut().enumerate().for_each(|(output, value)| *value = result.get(output));
    }
}

/// A function that can tell which means it reads.
pub(crate) trait NamedInputs: Function {
    /// Those of its outputs that depend on this input, near these means.
    fn readers(&self, input: usize, means: &[f64]) -> Vec<usize>;

    /// Its values at these means.
    fn at(&self, means: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.outputs()];
        self.apply(means, &mut values);
        values
    }
}

pub(super) type Formula<'a> = dyn Fn(&[f64]) -> f64 + Sync + 'a;

/// A problem's functions, as one function of the means of all the outputs.
pub(crate) enum Formulas<'a> {
    /// A user's code, whose inputs only probing can find.
    Opaque(&'a dyn Function),
    /// Each with the outputs that it reads.
    Named(Vec<(Vec<usize>, Box<Formula<'a>>)>),
}

impl Formulas<'_> {
    /// What one of them is given, of all these means. A saved problem may name any output.
    pub(super) fn inputs(&self, function: usize, means: &[f64]) -> Vec<f64> {
        let mean = |&output: &usize| means.get(output).copied().unwrap_or(f64::NAN);
        match self {
            Self::Opaque(_) => means.to_vec(),
            Self::Named(each) => each[function].0.iter().map(mean).collect(),
        }
    }

    /// One of them, at its own inputs.
    pub(super) fn value(&self, function: usize, inputs: &[f64]) -> f64 {
        match self {
            Self::Opaque(_) => self.at(inputs)[function],
            Self::Named(each) => each[function].1(inputs),
        }
    }
}

impl Function for Formulas<'_> {
    fn outputs(&self) -> usize {
        match self {
            Self::Opaque(function) => function.outputs(),
            Self::Named(each) => each.len(),
        }
    }

    fn apply(&self, means: &[f64], values: &mut [f64]) {
        match self {
            Self::Opaque(function) => function.apply(means, values),
            Self::Named(each) => {
                for (function, (value, (_, formula))) in values.iter_mut().zip(each).enumerate() {
                    *value = formula(&self.inputs(function, means));
                }
            }
        }
    }
}

impl NamedInputs for Formulas<'_> {
    fn readers(&self, input: usize, means: &[f64]) -> Vec<usize> {
        if let Self::Named(each) = self {
            return (0..each.len()).filter(|&own| each[own].0.contains(&input)).collect();
        }
        let moved =
            |probe: f64| self.at(&[&means[..input], &[probe], &means[input + 1..]].concat());
        let (usual, probes) = (self.at(means), [f64::NAN, f64::MAX, f64::MIN].map(moved));
        let differs = |a: f64, b: f64| a != b && !(a.is_nan() && b.is_nan());
        (0..usual.len())
            .filter(|&at| probes.iter().any(|own| differs(own[at], usual[at])))
            .collect()
    }
}
