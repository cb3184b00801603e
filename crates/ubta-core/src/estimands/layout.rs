//! Which of a main job's columns belong to each estimand, and the estimates that they give.

use std::collections::HashMap;
use std::ops::Range;

use super::columns::{Columns, Item};
use super::differences::{self, Side};
use super::locate::Locating;
use crate::checks::Contrast;
use crate::problem::{Function, NamedInputs, Pair, Problem, Question};
use crate::{Confidence, Error, Estimate, Report, Result, Warning};

/// An estimate of each estimand, or before that of each column.
pub type Solution = Report<Parts>;

/// What else an algorithm may have to say of each. A list that it has no use for is empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parts {
    /// What plain averages give, with no correction.
    pub plain: Vec<Estimate>,
    /// What was added to that.
    pub(crate) correction: Vec<Estimate>,
    /// About how many times smaller control variates made the variance.
    pub variance_reduction: Vec<Option<f64>>,
    /// The functions that have no value, and whose estimates mean nothing.
    pub omitted: Vec<usize>,
    /// For each [compared](Layout::compared) pair of columns, their difference.
    pub(crate) contrasts: Vec<Contrast>,
    /// For each of the problem's pairs, the second less the first, and the reasons to doubt that.
    pub differences: Vec<(Estimate, Vec<Warning>)>,
    /// A regime that is entered less often than once in this many steps could have been missed.
    pub rarest_regime: Option<u64>,
    /// The estimands that splitting gave.
    pub split: Vec<usize>,
    /// The cost of a time average, as Kahalé counts it.
    pub(crate) nominal_steps: f64,
}

/// With no function, the main job averages the [`Columns`] themselves. With one, it estimates this layout, as a
/// function of their means: that passes each question's columns through, and then has the problem's functions.
pub struct Layout<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) columns: &'a Columns,
    /// For each question, its item among the columns.
    pub(crate) items: Vec<usize>,
    /// For each place, its columns in the main job.
    pub(crate) spans: Vec<Range<usize>>,
    /// With a function: the columns that are passed through, and that of each output's mean.
    pub(crate) passed: Vec<usize>,
    inputs: Vec<usize>,
}

impl<'a> Layout<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, columns: &'a Columns) -> Result<Self> {
        let key = |question: &Question| Item::key(*question);
        let (all, own) = (columns.questions(), Vec::from_iter(columns.spans()));
        let last = HashMap::<_, _>::from_iter(all.iter().map(key).zip(0..));
        let find = |question| last.get(&key(&question)).copied().ok_or_else(Error::foreign_tuning);
        let item = |(at, own)| if all.get(at) == Some(own) { Ok(at) } else { find(*own) };
        let items = problem.questions.iter().enumerate().map(item).collect::<Result<Vec<_>>>()?;
        let mut spans = Vec::from_iter(items.iter().map(|&item| own[item].clone()));
        let (mut passed, mut inputs) = (Vec::new(), Vec::new());
        if let Some(formulas) = &problem.formulas {
            for span in &mut spans {
                passed.extend(span.clone());
                *span = passed.len() - span.len()..passed.len();
            }
            spans.extend((passed.len()..).take(formulas.outputs()).map(|at| at..at + 1));
            let input = |output| Ok(own[find(Question::Mean(output))?].start);
            inputs = (0..problem.outputs).map(input).collect::<Result<_>>()?;
        }
        Ok(Self { problem, columns, items, spans, passed, inputs })
    }

    /// How many columns the main job has.
    pub(crate) fn count(&self) -> usize {
        let formulas = self.problem.formulas.as_ref();
        formulas.map_or(self.columns.count(), |own| self.passed.len() + own.outputs())
    }

    /// For each of those, whether it is of a setting that draws no noise.
    pub(crate) fn noiseless(&self) -> Vec<bool> {
        let mut columns = vec![false; self.count()];
        for &estimand in &self.problem.noiseless {
            columns[self.spans[self.problem.places[estimand]].clone()].fill(true);
        }
        columns
    }

    fn item(&self, place: usize) -> Option<&Item> {
        self.items.get(place).map(|&item| &self.columns.items[item])
    }

    /// What a difference compares of an estimand. An expected shortfall or a standard deviation is, to first order, its last column.
    fn side(&self, estimand: usize) -> Side<'_> {
        let place = self.problem.places[estimand];
        let (mut span, item) = (self.spans[place].clone(), self.item(place));
        if item.is_some_and(|own| own.is_shortfall || own.is_spread) {
            span.start = span.end - 1;
        }
        Side { span, grid: item.and_then(|own| own.grid.as_ref()) }
    }

    /// The pairs of columns whose differences the main job must keep. Saved files hold them in this order.
    pub(crate) fn compared(&self) -> Vec<Pair> {
        let matched = |pair: &Pair| differences::matched(&pair.map(|own| self.side(own)));
        self.problem.pairs.iter().flat_map(matched).collect()
    }

    /// The places of the estimands that rest on one of the [`Columns`], where no quantile has more than one.
    pub(crate) fn places_of(&self, column: usize) -> Vec<usize> {
        let asked = (0..self.items.len()).filter(|&place| self.items[place] == column);
        let output = self.columns.mean_of(column).into_iter();
        asked
            .chain(output.flat_map(|own| self.problem.functions_of(own, &self.problem.any_means())))
            .collect()
    }

    /// The means of the outputs, from those of the columns.
    pub(crate) fn inputs(&self, means: &[f64]) -> Vec<f64> {
        self.inputs.iter().map(|&column| means[column]).collect()
    }

    /// The main job's error, as one about the model's outputs or the problem's functions.
    pub(crate) fn blame(&self, error: Error) -> Error {
        match error {
            Error::NonFiniteFunction { output, value, means } => Error::NonFiniteFunction {
                output: output.saturating_sub(self.passed.len()),
                value,
                means: self.inputs(&means),
            },
            other => self.columns.blame(other),
        }
    }

    /// The estimands' solution, from that of the main job's columns.
    pub(crate) fn read(&self, columns: Solution, confidence: Confidence) -> Solution {
        let Report { estimates, warnings, details: parts, steps, .. } = &columns;
        let about = |column| warnings.iter().filter(move |warning| warning.output() == column);
        let mut solution = Report {
            estimates: Vec::new(),
            warnings: about(None).cloned().collect(),
            details: Parts { nominal_steps: parts.nominal_steps, ..Parts::default() },
            ..columns
        };
        let no_interval = warnings.contains(&Warning::NoInterval);
        for (estimand, &place) in self.problem.places.iter().enumerate() {
            let (first, item) = (self.spans[place].start, self.item(place));
            let grid = item.and_then(|own| own.grid.as_ref());
            let read = |mean: &dyn Fn(usize) -> Estimate| {
                item.map_or_else(|| (mean(first), first), |own| own.read(first, mean, confidence))
            };
            // An indicator that never changed has no standard error, but as a bound on a quantile it is sharp.
            let (mut estimate, column) = read(&|column| match estimates[column] {
                own if grid.is_none() || no_interval => own,
                own => Estimate { std_error: own.std_error.or(Some(0.0)), ..own },
            });
            // But an excess that was never seen may be of any size.
            let is_unseen = item.is_some_and(|own| own.is_shortfall)
                && estimate.std_error == Some(0.0)
                && about(Some(column)).next().is_some();
            estimate.std_error.take_if(|_| is_unseen);
            solution.estimates.push(estimate);

            let own = &mut solution.details;
            let plain = (!parts.plain.is_empty()).then(|| read(&|column| parts.plain[column]).0);
            own.plain.extend(plain);
            if let Some((&added, plain)) = parts.correction.get(column).zip(plain) {
                let shift =
                    Estimate { value: estimate.value - plain.value, std_error: None, ..added };
                own.correction.push(if grid.is_some() { shift } else { added });
            }
            // A function's figure is the pilot's, and so does not rest on this run's interval.
            let is_known = place >= self.items.len() || estimate.std_error > Some(0.0);
            let reduction = parts.variance_reduction.get(column).copied().flatten();
            own.variance_reduction.push(reduction.filter(|_| is_known));
            own.omitted.extend(parts.omitted.contains(&column).then_some(estimand));

            match (grid, estimate.std_error) {
                (Some(grid), None) if !no_interval && !is_unseen => {
                    let steps_needed = Locating::enough(grid.tail(), *steps);
                    solution
                        .warnings
                        .push(Warning::QuantileNotFound { output: estimand, steps_needed });
                }
                (Some(_), Some(0.0)) => {}
                _ => solution.warnings.extend(about(Some(column)).cloned().map(|mut own| {
                    if let Warning::SlowDecay { of_quantile, .. } = &mut own {
                        *of_quantile = grid.is_some();
                    }
                    own.about(estimand)
                })),
            }
        }
        let mut contrasts = &parts.contrasts[..];
        let difference = |pair: &Pair| {
            let ends = pair.map(|own| solution.estimates[own]);
            differences::read(&pair.map(|own| self.side(own)), ends, estimates, &mut contrasts)
        };
        solution.details.differences = self.problem.pairs.iter().map(difference).collect();
        solution
    }
}

impl Function for Layout<'_> {
    fn outputs(&self) -> usize {
        self.count()
    }

    fn apply(&self, means: &[f64], values: &mut [f64]) {
        let (passed, rest) = values.split_at_mut(self.passed.len());
        passed.iter_mut().zip(&self.passed).for_each(|(value, &column)| *value = means[column]);
        self.problem.formulas.iter().for_each(|own| own.apply(&self.inputs(means), rest));
    }
}

impl NamedInputs for Layout<'_> {
    fn readers(&self, column: usize, means: &[f64]) -> Vec<usize> {
        let passed = (0..self.passed.len()).filter(|&at| self.passed[at] == column);
        let output = self.inputs.iter().position(|&own| own == column);
        let places =
            output.into_iter().flat_map(|own| self.problem.functions_of(own, &self.inputs(means)));
        passed.chain(places.map(|place| self.spans[place].start)).collect()
    }
}
