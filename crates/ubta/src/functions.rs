//! A study's measures, as the questions and the one function of means that an estimator takes.

use ubta_core::Error as CoreError;
use ubta_core::means::Function;
use ubta_core::time_average::Question;
use ubta_modelfile::FunctionOfMeans;

use crate::error::Error;
use crate::study::{Kind, Measure, Study};

pub struct Functions<'a> {
    /// Each function, with the number that its case's outputs start from.
    each: Vec<(usize, &'a FunctionOfMeans)>,
    of_sweep: bool,
}

impl<'a> Functions<'a> {
    pub fn of(study: &'a Study) -> Self {
        let each = study.measures().filter_map(|(_, measure)| measure.kind.function()).collect();
        Self { each, of_sweep: study.is_sweep() }
    }
}

impl Function for Functions<'_> {
    fn outputs(&self) -> usize {
        self.each.len()
    }

    fn apply(&self, means: &[f64], values: &mut [f64]) {
        for (value, &(first, function)) in values.iter_mut().zip(&self.each) {
            *value = function.evaluate(&own_means(first, function, means));
        }
    }

    fn may_omit(&self) -> bool {
        self.of_sweep
    }
}

/// The means that a function reads, in the order of its formula. A saved study may name any output.
fn own_means(first: usize, function: &FunctionOfMeans, means: &[f64]) -> Vec<f64> {
    let mean = |output: &usize| *means.get(first.saturating_add(*output)).unwrap_or(&f64::NAN);
    function.outputs().iter().map(mean).collect()
}

impl Study {
    /// The measures that are no function of means.
    pub fn questions(&self) -> Vec<Question> {
        let question = |kind: &Kind| match *kind {
            Kind::Mean { output } => Some(Question::Mean(output)),
            Kind::Quantile { output, probability } => {
                Some(Question::Quantile { output, probability })
            }
            Kind::FunctionOfMeans { .. } => None,
        };
        self.measures().filter_map(|(_, measure)| question(&measure.kind)).collect()
    }

    /// An estimator's error, which counts measures, as one that names its measure.
    pub fn blame(&self, error: CoreError) -> Error {
        let mut placed = self.places().into_iter().zip(self.measures());
        let culprit =
            placed.find(|(place, _)| Some(*place) == error.output()).map(|(_, culprit)| culprit);
        self.named(error, culprit)
    }

    /// The same for an error that counts outputs, which goes to the first measure that reads its own.
    pub fn blame_reader(&self, error: CoreError) -> Error {
        let reads = |(_, measure): &(usize, &Measure)| {
            measure.kind.outputs().into_iter().any(|output| Some(output) == error.output())
        };
        let culprit = self.measures().find(reads);
        self.named(error, culprit)
    }

    fn named(&self, mut error: CoreError, culprit: Option<(usize, &Measure)>) -> Error {
        if let CoreError::NonFiniteFunction { means, .. } = &mut error
            && let Some((first, function)) =
                culprit.and_then(|(_, measure)| measure.kind.function())
        {
            *means = own_means(first, function, means);
        }
        let Some((case, Measure { name, .. })) = culprit else { return error.into() };
        let subject = self.cases[case].subject(Some(name)).unwrap_or_default();
        Error::from(error).of_measure(name).about(&subject)
    }

    /// Where each measure is in the estimator's report, which has the functions last.
    pub fn places(&self) -> Vec<usize> {
        let mut next = [0, self.measures().count() - Functions::of(self).outputs()];
        let place = |(_, measure): (usize, &Measure)| {
            let next = &mut next[usize::from(measure.kind.function().is_some())];
            std::mem::replace(next, *next + 1)
        };
        self.measures().map(place).collect()
    }

    /// The same study with each function replaced by the means that it reads.
    pub fn without_functions(mut self) -> Self {
        let inputs = |measure: &Measure| match measure.kind.function() {
            None => vec![measure.clone()],
            Some(_) => {
                let mean = |output| Measure { kind: Kind::Mean { output }, ..measure.clone() };
                measure.kind.outputs().into_iter().map(mean).collect()
            }
        };
        for case in &mut self.cases {
            case.measures = case.measures.iter().flat_map(inputs).collect();
        }
        self
    }
}
