//! What is estimated. Nothing here says how.
//!
//! A model has **outputs**, and a problem asks for **estimands** of them, in the caller's order. Pilots and saved
//! files count the estimands in another order, by **place**: first the means and quantiles, and then the functions.

mod function;

use std::collections::BTreeSet;

pub use function::Function;
pub(crate) use function::{Formulas, NamedInputs};

use crate::Error;

/// Something to find out about an output's long-run distribution.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Question {
    /// The mean of this output.
    Mean(usize),
    /// The least x with P(output ≤ x) ≥ `probability`.
    ///
    /// It is read off unbiased estimates of the distribution function. That makes it consistent, but not
    /// itself unbiased.
    #[doc(alias("percentile", "value at risk"))]
    Quantile {
        /// Which output.
        output: usize,
        /// A number strictly between 0 and 1.
        probability: f64,
    },
    /// A quantile under a condition, or an expected shortfall.
    #[doc(hidden)]
    Tail(Tail),
}

/// What is asked of one output at a quantile. Saved files hold these names.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Tail {
    /// Which output.
    pub output: usize,
    /// A number strictly between 0 and 1.
    pub probability: f64,
    /// An output that is 1 where the first counts, and 0 elsewhere.
    pub given: Option<usize>,
    /// Whether the mean beyond the quantile is wanted, in place of the quantile.
    pub is_shortfall: bool,
    /// Whether the standard deviation is, likewise. Only a sampler of independent draws takes that.
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub is_spread: bool,
}

impl Tail {
    /// The standard deviation of an output.
    pub fn spread(output: usize) -> Self {
        Self { output, probability: 0.5, given: None, is_shortfall: false, is_spread: true }
    }

    /// The same, for outputs that lie so much further on.
    #[must_use]
    pub fn after(self, offset: usize) -> Self {
        let shifted = |output: usize| output.saturating_add(offset);
        Self { output: shifted(self.output), given: self.given.map(shifted), ..self }
    }
}

impl Question {
    /// The output whose size it depends on, if it does. With it comes about how many times smaller than that output's
    /// variance the variance is of the part that counts.
    pub(crate) fn averaged(self) -> Option<(usize, f64)> {
        match self {
            Self::Mean(output) => Some((output, 1.0)),
            Self::Tail(own) if own.is_shortfall => {
                Some((own.output, (1.0 - own.probability).recip()))
            }
            Self::Tail(own) if own.is_spread => Some((own.output, 1.0)),
            Self::Quantile { .. } | Self::Tail(_) => None,
        }
    }

    /// The same, where the outputs have other numbers.
    fn renumbered(self, number: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Mean(output) => Self::Mean(number(output)),
            Self::Quantile { output, probability } => {
                Self::Quantile { output: number(output), probability }
            }
            Self::Tail(own) => {
                Self::Tail(Tail { output: number(own.output), given: own.given.map(number), ..own })
            }
        }
    }

    /// The output, and the probability if it is a quantile.
    pub(crate) fn parts(self) -> (usize, Option<f64>) {
        match self {
            Self::Mean(output) => (output, None),
            Self::Quantile { output, probability }
            | Self::Tail(Tail { output, probability, .. }) => (output, Some(probability)),
        }
    }
}

/// One number to estimate.
pub enum Estimand<'a> {
    /// A mean or a quantile.
    Question(Question),
    /// A function of the means of these outputs, which it takes in this order.
    Function(Vec<usize>, Box<function::Formula<'a>>),
}

/// Two estimands or two columns: the one to subtract, and the one to subtract it from.
pub type Pair = [usize; 2];

/// All that is asked of a model, or of the settings of a sweep side by side.
pub struct Problem<'a> {
    pub(crate) outputs: usize,
    pub(crate) questions: Vec<Question>,
    pub(crate) formulas: Option<Formulas<'a>>,
    /// The place of each estimand.
    pub(crate) places: Vec<usize>,
    /// The estimands whose differences are wanted too.
    pub pairs: Vec<Pair>,
    /// The estimands that no noise reaches, and so have no rare event to miss.
    pub noiseless: Vec<usize>,
    /// The estimands whose relative precision may be of their output's spread, where that is an estimand too and is larger.
    pub lenient: Vec<usize>,
    /// Whether a function that has no value may go without an estimate, so that the others still get theirs.
    pub may_omit: bool,
}

impl<'a> Problem<'a> {
    /// These estimands of a model with so many outputs.
    pub fn new(outputs: usize, estimands: Vec<Estimand<'a>>) -> Self {
        let asked = estimands.iter().filter(|own| matches!(own, Estimand::Question(_))).count();
        let (mut questions, mut functions, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for estimand in estimands {
            match estimand {
                Estimand::Question(question) => {
                    places.push(questions.len());
                    questions.push(question);
                }
                Estimand::Function(inputs, formula) => {
                    places.push(asked + functions.len());
                    functions.push((inputs, formula));
                }
            }
        }
        let formulas = (!functions.is_empty()).then_some(Formulas::Named(functions));
        Self { formulas, places, ..Self::of(outputs, &questions, None) }
    }

    /// These questions, and then each output of a function of all the means.
    pub(crate) fn of(
        outputs: usize,
        questions: &[Question],
        function: Option<&'a dyn Function>,
    ) -> Self {
        Self {
            outputs,
            questions: questions.to_vec(),
            formulas: function.map(Formulas::Opaque),
            places: (0..questions.len() + function.map_or(0, Function::outputs)).collect(),
            pairs: Vec::new(),
            noiseless: Vec::new(),
            lenient: Vec::new(),
            may_omit: false,
        }
    }

    /// The outputs that an estimand reads, in the order that it takes them.
    pub(crate) fn outputs_of(&self, estimand: usize) -> Vec<usize> {
        let place = self.places[estimand];
        match (self.questions.get(place), &self.formulas) {
            (Some(Question::Tail(own)), _) => [own.output].into_iter().chain(own.given).collect(),
            (Some(question), _) => vec![question.parts().0],
            (None, Some(Formulas::Named(each))) => each[place - self.questions.len()].0.clone(),
            (None, _) => (0..self.outputs).collect(),
        }
    }

    /// Only these estimands, of a model that has only these outputs. Both lists are in rising order.
    pub(crate) fn only(&self, estimands: &[usize], outputs: &[usize]) -> Problem<'_> {
        let among = |all: &[usize], own: usize| all.binary_search(&own).ok();
        let number = |output| among(outputs, output).unwrap_or(usize::MAX);
        let estimand = |&estimand: &usize| {
            let place = self.places[estimand];
            if let Some(question) = self.questions.get(place) {
                return Estimand::Question(question.renumbered(number));
            }
            let function = place - self.questions.len();
            let formula = move |inputs: &[f64]| {
                self.formulas.as_ref().map_or(f64::NAN, |own| own.value(function, inputs))
            };
            Estimand::Function(
                self.outputs_of(estimand).into_iter().map(number).collect(),
                Box::new(formula),
            )
        };
        let kept = |all: &[usize]| all.iter().filter_map(|&own| among(estimands, own)).collect();
        let pair = |&[from, to]: &Pair| Some([among(estimands, from)?, among(estimands, to)?]);
        Problem {
            pairs: self.pairs.iter().filter_map(pair).collect(),
            noiseless: kept(&self.noiseless),
            lenient: kept(&self.lenient),
            may_omit: self.may_omit,
            ..Problem::new(outputs.len(), estimands.iter().map(estimand).collect())
        }
    }

    /// Whether it asks for a function of means.
    pub fn has_function(&self) -> bool {
        self.formulas.is_some()
    }

    pub(crate) fn has_quantile(&self) -> bool {
        self.questions.iter().any(|question| question.parts().1.is_some())
    }

    /// The estimand at a place.
    pub(crate) fn estimand(&self, place: usize) -> usize {
        self.places.iter().position(|&own| own == place).unwrap_or(0)
    }

    /// The places of the functions that read the mean of this output, near these means.
    pub(crate) fn functions_of(&self, output: usize, means: &[f64]) -> Vec<usize> {
        let readers = self.formulas.iter().flat_map(|own| own.readers(output, means));
        readers.map(|function| self.questions.len() + function).collect()
    }

    /// The places of the estimands that rest on the mean of this output, or on that of its tail.
    pub(crate) fn places_of_mean(&self, output: usize) -> Vec<usize> {
        let asked = (0..self.questions.len())
            .filter(|&place| self.questions[place].averaged().is_some_and(|own| own.0 == output));
        asked.chain(self.functions_of(output, &self.any_means())).collect()
    }

    /// The same for any of these outputs, and for their quantiles too.
    pub(crate) fn places_of(&self, outputs: impl Iterator<Item = usize>) -> BTreeSet<usize> {
        let outputs = BTreeSet::from_iter(outputs);
        let reads = |&place: &usize| outputs.contains(&self.questions[place].parts().0);
        let means = self.any_means();
        let functions = outputs.iter().flat_map(|&output| self.functions_of(output, &means));
        (0..self.questions.len()).filter(reads).chain(functions).collect()
    }

    /// An error about one of the model's outputs or of the functions, as one about the first estimand that it spoils.
    pub(crate) fn blame(&self, mut error: Error) -> Error {
        let asked = self.questions.len();
        if let Error::NonFiniteFunction { output, means, .. } = &mut error {
            self.formulas.iter().for_each(|own| *means = own.inputs(*output, means));
            *output = self.estimand(asked + *output);
        } else if let Some(output) = error.output_mut() {
            let question = self.questions.iter().position(|own| own.parts().0 == *output);
            let function = || self.functions_of(*output, &self.any_means()).first().copied();
            *output = self.estimand(question.or_else(function).unwrap_or(asked));
        }
        error
    }

    /// Means with no two alike, for when the true ones are not known.
    pub(crate) fn any_means(&self) -> Vec<f64> {
        (0..self.outputs).map(|output| 1.0 / (output + 2) as f64).collect()
    }
}
