//! Means and quantiles of a process's outputs, all from one run.

mod columns;

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use self::columns::Columns;
use super::Details;
use super::differences::{self, Pair};
use super::quantile::{Grid, Locating};
use crate::error::require;
use crate::job::Summary;
use crate::model::{Knowledge, Skew};
use crate::{Confidence, Driver, Error, Estimate, Mapped, Process, Report, Result, Warning};

/// Something to find out about an output's long-run law.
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
}

/// The outputs that some questions need: a mean's own, and for a quantile an indicator at each point of its
/// grid. Until a quantile has been located, it too has its own output.
///
/// Shards hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Questions {
    /// How many outputs the process has.
    inputs: usize,
    items: Vec<Item>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Item {
    input: usize,
    probability: Option<f64>,
    grid: Option<Grid>,
}

impl Item {
    fn outputs(&self) -> usize {
        self.grid.as_ref().map_or(1, |grid| grid.points().len())
    }
}

impl Questions {
    pub(super) fn new(inputs: usize, questions: &[Question]) -> Result<Self> {
        require(!questions.is_empty(), "the number of measures", 0, "at least 1")?;
        let mut items = Vec::new();
        for question in questions {
            let (input, probability) = match *question {
                Question::Mean(output) => (output, None),
                Question::Quantile { output, probability } => (output, Some(probability)),
            };
            require(input < inputs, "the output", input, format_args!("below {inputs}"))?;
            if let Some(p) = probability {
                require(p > 0.0 && p < 1.0, "a quantile's probability", p, "above 0 and below 1")?;
            }
            items.push(Item { input, probability, grid: None });
        }
        Ok(Self { inputs, items })
    }

    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    /// The first `count` questions alone. Their outputs keep their numbers.
    pub(super) fn first(&self, count: usize) -> Self {
        Self { inputs: self.inputs, items: self.items[..count].to_vec() }
    }

    pub(super) fn is_mean(&self, question: usize) -> bool {
        self.items[question].probability.is_none()
    }

    /// How skewed noise bears on a question. A quantile rests on indicators, on which it bears far less.
    pub(super) fn skew<'a>(&self, question: usize, known: &'a Knowledge) -> Option<&'a Skew> {
        known.skews.get(self.items[question].input)?.as_ref().filter(|_| self.is_mean(question))
    }

    pub(super) fn has_quantile(&self) -> bool {
        self.items.iter().any(|item| item.probability.is_some())
    }

    /// How many outputs the process must have.
    pub(super) fn inputs(&self) -> usize {
        self.inputs
    }

    /// How many outputs the questions need.
    pub(super) fn outputs(&self) -> usize {
        self.first_output(self.len())
    }

    /// Refuses another process than the one that the questions were put to.
    pub(super) fn check(&self, process: &dyn Process) -> Result<()> {
        let (found, expected) =
            (process.outputs(), format_args!("{}, as when it was tuned", self.inputs));
        require(found == self.inputs, "the process's number of outputs", found, expected)
    }

    /// The same chain as `inner`, with those outputs.
    pub(super) fn process<'a>(&'a self, inner: &'a dyn Process) -> Box<dyn Process + 'a> {
        let plain = |(index, item): (usize, &Item)| item.input == index && item.grid.is_none();
        if self.len() == self.inputs && self.items.iter().enumerate().all(plain) {
            Box::new(inner)
        } else {
            Box::new(Mapped::new(inner, Columns::new(&self.items)))
        }
    }

    /// Gives each quantile its grid, and says how many steps that took.
    pub(super) fn locate_quantiles(
        &mut self,
        process: &dyn Process,
        locating: &Locating,
        driver: &dyn Driver,
    ) -> Result<u64> {
        if !self.has_quantile() {
            return Ok(0);
        }
        let probabilities: Vec<_> = self.items.iter().map(|item| item.probability).collect();
        let summary = locating.run(&self.process(process), &probabilities, driver)?;
        self.take_grids(&summary)?;
        Ok(summary.steps)
    }

    /// Gives each quantile the grid that a pilot found.
    pub(super) fn take_grids(&mut self, located: &Summary) -> Result<()> {
        for (output, item) in (0..).zip(&mut self.items) {
            item.grid =
                item.probability.map(|probability| Grid::found(probability, located, output));
            require(item.outputs() > 0, "a quantile's pilot", "empty", "one that saw values")?;
        }
        Ok(())
    }

    fn first_output(&self, question: usize) -> usize {
        self.items[..question].iter().map(Item::outputs).sum()
    }

    /// The outputs behind each pair of estimates, where any after the first `asked` have one each. Two quantiles'
    /// grids are matched point by point. Saved files hold the differences in this order, so it may not change.
    fn matched(&self, asked: usize, pairs: &[Pair]) -> Vec<Vec<Pair>> {
        let mut next = 0;
        let spans = Vec::from_iter(self.items[..asked].iter().map(|item| {
            next += item.outputs();
            next - item.outputs()..next
        }));
        let later = |estimate: usize| next + estimate - asked..next + estimate - asked + 1;
        let span =
            |estimate: usize| spans.get(estimate).cloned().unwrap_or_else(|| later(estimate));
        pairs.iter().map(|&[from, to]| span(from).zip(span(to)).map(Pair::from).collect()).collect()
    }

    /// The pairs of outputs whose differences a job must keep, to give those of these pairs of estimates.
    pub(super) fn compared(&self, asked: usize, pairs: &[Pair]) -> Vec<Pair> {
        self.matched(asked, pairs).concat()
    }

    /// The differences between pairs of `estimates`, from the `outputs` and the `contrasts` of those [compared](Self::compared).
    pub(super) fn differences(
        &self,
        (asked, pairs): (usize, &[Pair]),
        estimates: &[Estimate],
        (outputs, mut contrasts): (&[Estimate], &[Option<Estimate>]),
    ) -> Vec<Estimate> {
        let difference = |(pair, matched): (&Pair, Vec<Pair>)| {
            // Blocks that were saved without them leave none.
            let own = contrasts.split_off(..matched.len()).unwrap_or_default();
            let contrast = |at: usize| own.get(at).copied().flatten();
            let [from, to] = pair.map(|estimate| estimates[estimate]);
            let grids = pair
                .iter()
                .filter(|&&own| own < asked)
                .filter_map(|&own| Some((self.items[own].grid.as_ref()?, estimates[own].value)));
            let nearest = grids.map(|(grid, value)| {
                grid.points().partition_point(|&point| point < value).min(matched.len() - 1)
            });
            let at_point = |at: usize| {
                differences::of_quantiles(
                    [from, to],
                    matched[at].map(|output| outputs[output]),
                    contrast(at)?,
                )
            };
            let wider = |a: &Option<Estimate>, b: &Option<Estimate>| {
                a.and_then(|a| a.std_error)
                    .partial_cmp(&b.and_then(|b| b.std_error))
                    .unwrap_or(Ordering::Equal)
            };
            let spread = nearest.map(at_point).max_by(wider).unwrap_or(contrast(0));
            Estimate {
                value: to.value - from.value,
                ..spread.unwrap_or(Estimate { std_error: None, ..to })
            }
        };
        pairs.iter().zip(self.matched(asked, pairs)).map(difference).collect()
    }

    /// The answer to a question, from the outputs' means, and the output that it rests on most.
    pub(super) fn read_one(
        &self,
        question: usize,
        mean: impl Fn(usize) -> Estimate,
        confidence: Confidence,
    ) -> (Estimate, usize) {
        let first = self.first_output(question);
        let Some(grid) = &self.items[question].grid else {
            return (mean(first), first);
        };
        let shares: Vec<_> = (first..first + grid.points().len()).map(mean).collect();
        let (estimate, point) = grid.read(&shares, confidence);
        (estimate, first + point)
    }

    /// A report on the outputs, as one on the questions.
    pub(super) fn read(&self, report: Report<Details>, confidence: Confidence) -> Report<Details> {
        let Report { estimates, warnings, details, .. } = &report;
        let mut read = Report {
            estimates: Vec::new(),
            warnings: warnings
                .iter()
                .filter(|warning| warning.output().is_none())
                .cloned()
                .collect(),
            details: Details {
                plain: Vec::new(),
                correction: Vec::new(),
                variance_reduction: Vec::new(),
                ..details.clone()
            },
            ..report
        };
        let no_interval = warnings.contains(&Warning::NoInterval);
        for question in 0..self.len() {
            // An indicator that never changed has no standard error, but as a bound on a quantile it is sharp.
            let mean = |output: usize| match estimates[output] {
                estimate if self.is_mean(question) || no_interval => estimate,
                estimate => Estimate { std_error: estimate.std_error.or(Some(0.0)), ..estimate },
            };
            let (estimate, output) = self.read_one(question, mean, confidence);
            let plain = self.read_one(question, |output| details.plain[output], confidence).0;
            read.estimates.push(estimate);
            read.details.plain.push(plain);
            let reduction = details.variance_reduction.get(output).copied().flatten();
            read.details
                .variance_reduction
                .push(reduction.filter(|_| estimate.std_error > Some(0.0)));
            read.details.correction.extend(details.correction.get(output).map(|&correction| {
                let shift =
                    Estimate { value: estimate.value - plain.value, std_error: None, ..correction };
                if self.is_mean(question) { correction } else { shift }
            }));
            match estimate.std_error {
                None if !self.is_mean(question) && !no_interval => {
                    let tail = self.items[question].probability.map_or(1.0, |p| p.min(1.0 - p));
                    let steps_needed = Locating::enough(tail, report.steps);
                    read.warnings
                        .push(Warning::QuantileNotFound { output: question, steps_needed });
                }
                Some(0.0) if !self.is_mean(question) => {}
                _ => {
                    let own = warnings.iter().filter(|warning| warning.output() == Some(output));
                    read.warnings.extend(own.map(|warning| warning.clone().about(question)));
                }
            }
        }
        read
    }

    /// An error about an output, as one about its question.
    pub(super) fn blame(&self, mut error: Error) -> Error {
        if let Error::NonFiniteMeasure { output, .. } = &mut error {
            *output = (0..self.len())
                .rfind(|&question| self.first_output(question) <= *output)
                .unwrap_or(0);
        }
        error
    }
}
