//! The columns that a problem needs, from a model's outputs.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::grid::{Centre, Grid};
use super::tail::TailColumns;
use crate::error::require;
use crate::job::Summary;
use crate::problem::{Problem, Question, Tail};
use crate::{Confidence, Error, Estimate, Result};

/// For each of some questions its columns: a mean's output, and for a quantile an indicator at each point of its grid.
/// Until a quantile has been located, it too has its output. Shards hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Columns {
    /// How many outputs the model has.
    pub(super) inputs: usize,
    pub(super) items: Vec<Item>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Item {
    pub(super) input: usize,
    pub(super) probability: Option<f64>,
    pub(super) grid: Option<Grid>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) given: Option<usize>,
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub(super) is_shortfall: bool,
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub(super) is_spread: bool,
    /// What is added to a column that only sizes a run.
    #[serde(skip)]
    pub(super) shift: f64,
}

impl Item {
    fn of(question: Question) -> Self {
        let (input, probability) = question.parts();
        let (given, is_shortfall, is_spread) = match question {
            Question::Tail(own) => (own.given, own.is_shortfall, own.is_spread),
            _ => (None, false, false),
        };
        Self { input, probability, grid: None, given, is_shortfall, is_spread, shift: 0.0 }
    }

    fn question(&self) -> Question {
        let &Self { input: output, given, is_shortfall, is_spread, .. } = self;
        match self.probability {
            None => Question::Mean(output),
            Some(probability) if self.is_plain() => Question::Quantile { output, probability },
            Some(probability) => {
                Question::Tail(Tail { output, probability, given, is_shortfall, is_spread })
            }
        }
    }

    /// What tells it from any other, with its output first.
    pub(super) fn key(question: Question) -> (usize, Option<u64>, Option<usize>, [bool; 2]) {
        let Self { input, probability, given, is_shortfall, is_spread, .. } = Self::of(question);
        (input, probability.map(f64::to_bits), given, [is_shortfall, is_spread])
    }

    /// The same, where the outputs have other numbers.
    fn renumbered(&self, number: impl Fn(usize) -> usize) -> Self {
        Self { input: number(self.input), given: self.given.map(number), ..self.clone() }
    }

    /// Whether it is a mean, or a quantile with no condition.
    pub(super) fn is_plain(&self) -> bool {
        self.given.is_none() && !self.is_shortfall && !self.is_spread
    }

    /// Its columns, if it has been located and is not plain.
    pub(super) fn tail(&self) -> Option<TailColumns<'_>> {
        let (is_conditional, is_shortfall) = (self.given.is_some(), self.is_shortfall);
        let grid = self.grid.as_ref().filter(|_| !self.is_plain())?;
        Some(TailColumns { grid, is_conditional, is_shortfall, is_spread: self.is_spread })
    }

    pub(super) fn width(&self) -> usize {
        let plain = || self.grid.as_ref().map_or(1, |grid| grid.points().len());
        self.tail().map_or_else(plain, TailColumns::count)
    }

    /// Its estimate from those of its columns, which begin at `first`, and the column that it rests on most.
    pub(super) fn read(
        &self,
        first: usize,
        mean: &dyn Fn(usize) -> Estimate,
        confidence: Confidence,
    ) -> (Estimate, usize) {
        match (self.tail(), &self.grid) {
            (Some(tail), _) => tail.read(first, mean, confidence),
            (None, Some(grid)) => grid.read(first, mean, confidence),
            (None, None) => (mean(first), first),
        }
    }
}

impl Columns {
    /// An item for each question in turn, and then, if there is a function, for the mean of every output.
    pub(crate) fn in_order(problem: &Problem) -> Result<Self> {
        let inputs = problem.outputs;
        let means = (0..inputs).filter(|_| problem.has_function()).map(Question::Mean);
        let item = |question: Question| {
            let (input, probability) = question.parts();
            require(input < inputs, "the output", input, format_args!("below {inputs}"))?;
            if let Some(p) = probability {
                require(p > 0.0 && p < 1.0, "a quantile's probability", p, "above 0 and below 1")?;
            }
            Ok(Item::of(question))
        };
        let questions = problem.questions.iter().copied().chain(means);
        let items = questions.map(item).collect::<Result<Vec<_>>>()?;
        require(!items.is_empty(), "the number of measures", 0, "at least 1")?;
        Ok(Self { inputs, items })
    }

    /// The same with no item twice, and in the order of the outputs, so that each setting's are together.
    pub(crate) fn by_output(problem: &Problem) -> Result<Self> {
        let mut columns = Self::in_order(problem)?;
        columns.items.sort_by_key(|item| Item::key(item.question()));
        columns.items.dedup();
        Ok(columns)
    }

    /// Those of each setting, where the settings have so many outputs.
    pub(crate) fn split(&self, outputs: impl Iterator<Item = usize>) -> Vec<Self> {
        let (mut first, mut items) = (0, self.items.iter().peekable());
        let setting = |inputs: usize| {
            let own = std::iter::from_fn(|| items.next_if(|item| item.input < first + inputs));
            let own = own.map(|item| item.renumbered(|output| output - first)).collect();
            first += inputs;
            Self { inputs, items: own }
        };
        outputs.map(setting).collect()
    }

    /// Those of some of the outputs, with the number that each of its items has here.
    pub(crate) fn within(&self, outputs: Range<usize>) -> (Self, Vec<usize>) {
        let numbers = Vec::from_iter(
            (0..self.items.len()).filter(|&own| outputs.contains(&self.items[own].input)),
        );
        let item = |&own: &usize| self.items[own].renumbered(|output| output - outputs.start);
        (Self { inputs: outputs.len(), items: numbers.iter().map(item).collect() }, numbers)
    }

    /// Those of all these settings.
    pub(crate) fn joined(settings: Vec<Self>) -> Self {
        let mut all = Self { inputs: 0, items: Vec::new() };
        for Self { inputs, items } in settings {
            let first = all.inputs;
            all.items.extend(items.iter().map(|item| item.renumbered(|output| first + output)));
            all.inputs += inputs;
        }
        all
    }

    /// The first `count` items alone. Their columns keep their numbers.
    pub(crate) fn first(&self, count: usize) -> Self {
        Self { inputs: self.inputs, items: self.items[..count].to_vec() }
    }

    /// The same with one column for each quantile, whose mean is about the quantile and is as hard to estimate. A
    /// tuner can size a run by that as by any other mean.
    pub(crate) fn linearized(&self) -> Self {
        let item = |item: &Item| Item { grid: item.grid.as_ref().map(Grid::linearized), ..*item };
        Self { inputs: self.inputs, items: self.items.iter().map(item).collect() }
    }

    /// How many outputs the model must have.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// How many columns there are.
    pub fn count(&self) -> usize {
        self.items.iter().map(Item::width).sum()
    }

    /// A job keeps statistics of every column for each level of each repeat. So many repeats keep those small.
    pub(crate) fn most_repeats(&self) -> u32 {
        ((1 << 16) / self.count().max(1) as u32).max(6)
    }

    /// Each item as a question.
    pub(crate) fn questions(&self) -> Vec<Question> {
        self.items.iter().map(Item::question).collect()
    }

    /// These items, and then the mean of the condition of each that has one.
    pub(crate) fn with_conditions(&self) -> Self {
        let conditions = self.items.iter().filter_map(|own| own.given.map(Question::Mean));
        let items = self.items.iter().cloned().chain(conditions.map(Item::of));
        Self { inputs: self.inputs, items: items.collect() }
    }

    /// See [`Question::averaged`].
    pub(crate) fn averaged(&self, item: usize) -> Option<(usize, f64)> {
        self.items[item].question().averaged()
    }

    pub(crate) fn has_quantile(&self) -> bool {
        self.items.iter().any(|item| item.probability.is_some())
    }

    /// The output of an item that is a mean.
    pub(crate) fn mean_of(&self, item: usize) -> Option<usize> {
        Some(self.items[item].input).filter(|_| self.items[item].probability.is_none())
    }

    /// For each output, the column of its mean, if it has one.
    pub(crate) fn of_means(&self) -> Vec<Option<usize>> {
        let mut all = vec![None; self.inputs];
        for (item, span) in
            self.items.iter().zip(self.spans()).filter(|own| own.0.probability.is_none())
        {
            all[item.input] = Some(span.start);
        }
        all
    }

    pub(crate) fn is_spread(&self, item: usize) -> bool {
        self.items[item].is_spread
    }

    /// Whether the columns are just the outputs.
    pub(crate) fn are_outputs(&self) -> bool {
        let is_own = |(index, item): (usize, &Item)| item.input == index && item.grid.is_none();
        self.items.len() == self.inputs && self.items.iter().enumerate().all(is_own)
    }

    /// Each item's columns.
    pub(crate) fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        self.items.iter().scan(0, |next, item| {
            *next += item.width();
            Some(*next - item.width()..*next)
        })
    }

    /// Fills the columns from `len` outcomes of the model. Both slices have a run of `len` numbers for each entry.
    #[inline(always)]
    pub fn fill(&self, len: usize, outputs: &[f64], columns: &mut [f64]) {
        let mut rest = &mut *columns;
        for item in &self.items {
            let (input, own) = (&outputs[item.input * len..][..len], item.width() * len);
            let own = rest.split_off_mut(..own).expect("there is room for every column");
            let Some(grid) = &item.grid else {
                own.copy_from_slice(input);
                continue;
            };
            if let Some(tail) = item.tail() {
                let given = item.given.map(|own| &outputs[own * len..][..len]);
                for (column, values) in own.chunks_exact_mut(len).enumerate() {
                    tail.fill(column, (input, given), values);
                }
                continue;
            }
            let ([within, beyond], points) = (grid.heights(), grid.points());
            let height = |x: f64, point: f64| if x <= point { within } else { beyond };
            if grid.bandwidth > 0.0 {
                for (column, &point) in own.chunks_exact_mut(len).zip(points) {
                    for (value, &x) in column.iter_mut().zip(input) {
                        *value = beyond + (within - beyond) * grid.smoothed(x, point);
                    }
                }
            } else if let [x] = *input {
                // A sampler of one outcome at a time gets a loop along the points, which vectorises.
                own.iter_mut().zip(points).for_each(|(value, &point)| *value = height(x, point));
            } else {
                for (column, &point) in own.chunks_exact_mut(len).zip(points) {
                    for (value, &x) in column.iter_mut().zip(input) {
                        *value = height(x, point);
                    }
                }
            }
            // A comparison would hide a value that is not finite.
            for (value, &x) in own.iter_mut().zip(input) {
                *value = if x.is_finite() { *value } else { x };
            }
        }
        for (own, item) in
            columns.chunks_exact_mut(len).zip(&self.items).filter(|own| own.1.shift != 0.0)
        {
            own.iter_mut().for_each(|value| *value += item.shift);
        }
    }

    /// Gives each quantile the grid that a pilot found.
    pub(crate) fn take_grids(&mut self, located: &Summary) -> Result<()> {
        for (index, item) in (0..).zip(&mut self.items) {
            item.grid = item.probability.map(|own| Grid::found(own, located, index));
            let is_found = item.grid.as_ref().is_none_or(|own| !own.points().is_empty());
            require(is_found, "a quantile's pilot", "empty", "one that saw values")?;
        }
        Ok(())
    }

    /// Gives a quantile the grid on these order statistics.
    pub(crate) fn place_grid(&mut self, item: usize, sample: &[f64], centre: Centre) {
        let item = &mut self.items[item];
        item.grid = item.probability.map(|own| Grid::on(own, sample, centre));
    }

    /// An item's estimate from those of the columns, and the column that it rests on most.
    pub(crate) fn read(
        &self,
        item: usize,
        mean: impl Fn(usize) -> Estimate,
        confidence: Confidence,
    ) -> (Estimate, usize) {
        let first = self.spans().nth(item).map_or(0, |span| span.start);
        self.items[item].read(first, &mean, confidence)
    }

    /// An error about a column, as one about the output behind it.
    pub(crate) fn blame(&self, mut error: Error) -> Error {
        if let Some(at) = error.output_mut() {
            let item = self.spans().position(|span| span.contains(at));
            *at = item.map_or(0, |item| self.items[item].input);
        }
        error
    }

    /// The other way round, for a model's error on its way out of a sampler of columns.
    pub fn pass_on(&self, mut error: Error) -> Error {
        if let Some(at) = error.output_mut() {
            let span = self.spans().zip(&self.items).find(|(_, item)| item.input == *at);
            *at = span.map_or(0, |(span, _)| span.start);
        }
        error
    }
}
