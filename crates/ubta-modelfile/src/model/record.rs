//! What the readers of all kinds of table share, and what they find on the way.

use std::sync::Arc;

use ubta_core::{Process, Skew};

use super::{StepsAhead, Timetable};
use crate::{
    Error, ErrorKind, Place, Warning, WarningKind,
    distribution::{self, DistributionSpec, Files, RarePart, Sample, Scheme},
    document::{Item, Quote},
    formula::{Graph, Id, Lowering, Scope, Shape, Threshold},
    measure::Measures,
    wording::extend_with_new,
};

/// What came to light while a model was read.
#[derive(Default)]
pub(super) struct Record {
    pub notes: Vec<String>,
    pub warnings: Vec<Warning>,
    /// Every number that came from another file. The models of a sweep share them.
    pub numbers: Vec<Arc<dyn AsRef<[f64]> + Send + Sync>>,
    /// For a chain with one output: the same with a comparison compiled into its step, which is quicker.
    pub fused: Option<Box<Fused>>,
    pub data_sets: Vec<DataSet>,
    /// Those behind the data sets.
    pub samples: Vec<Arc<Sample>>,
    /// How skewed noise bears on these nodes of the measures' graph.
    pub skews: Option<Box<Skews>>,
    /// Whether one of those provably has every moment.
    pub is_light: Option<Box<IsLight>>,
    /// Where a period was stated.
    pub period: Option<Place>,
    /// The entries of lists that a chain's step reads.
    pub entries: Vec<Quote>,
    pub rare_parts: Vec<Rare>,
    pub timetable: Option<Timetable>,
    /// Set if a chain's measures are of its state after so many steps.
    pub horizon: Option<StepsAhead>,
}

/// The rare part of the distribution at some key, and the place of its warning.
pub(super) struct Rare {
    key: String,
    part: RarePart,
    warning: usize,
}

/// Observations that a model resamples.
#[derive(Clone, Debug)]
pub struct DataSet {
    /// The key that names them.
    pub key: String,
    /// In the file's order.
    pub values: Arc<Vec<f64>>,
    /// How they are resampled.
    pub scheme: Scheme,
}

impl DataSet {
    /// Whether these are its values and its scheme. Data that are named twice are one sample.
    pub fn holds(&self, values: &Arc<Vec<f64>>, scheme: Scheme) -> bool {
        self.scheme == scheme && (Arc::ptr_eq(&self.values, values) || self.values == *values)
    }
}

/// The last note of every model that resamples data.
const INPUT_UNCERTAINTY: &str = "The intervals cover simulation error only. They take the data for the true \
    distribution, and leave out the error of a small or unrepresentative sample";

type Fused = dyn Fn(Threshold) -> Box<dyn Process> + Send + Sync;

type Skews = dyn Fn(&Graph, &[Id]) -> Vec<Option<Skew>> + Send + Sync;

type IsLight = dyn Fn(&Graph, Id) -> bool + Send + Sync;

impl Record {
    /// Adds what can be said only once the whole model is read.
    pub fn closed(mut self) -> Self {
        if !self.data_sets.is_empty() {
            self.notes.push(INPUT_UNCERTAINTY.to_owned());
        }
        self
    }

    /// The fewest steps in which a run draws the rare parts of its noise often enough. One burst in data that come in
    /// blocks may decide an answer, so a run passes through all of them many times.
    pub fn least_steps(&self) -> u64 {
        const PASSES: u64 = 30;
        let in_blocks = self.data_sets.iter().filter(|own| matches!(own.scheme, Scheme::Blocks(_)));
        let passes = in_blocks.map(|own| PASSES * own.values.len() as u64);
        self.warnings.iter().filter_map(Warning::steps_needed).chain(passes).max().unwrap_or(0)
    }

    /// Restates the warnings of rare parts, for steps that draw about so many times from the distribution at each key.
    pub fn draws_per_step(&mut self, draws: impl Fn(&str) -> f64) {
        for Rare { key, part, warning } in &self.rare_parts {
            self.warnings[*warning] = part.warning(key, draws(key));
        }
    }

    /// Adds to an error's advice what is in doubt about the data that were read before it.
    pub fn explain(&self, error: Error) -> Error {
        const SAMPLE: &str =
            "the data are a sample, so if this is a near miss, the real system may yet be stable";
        if error.kind() != ErrorKind::Unstable || self.data_sets.is_empty() {
            return error.beside(&self.warnings);
        }
        let help = error.help().map_or(SAMPLE.to_owned(), |help| format!("{help}. Also, {SAMPLE}"));
        error.with_help(help).beside(&self.warnings)
    }
}

/// How a model takes the draws of a distribution.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Draws {
    Independent,
    /// One in each lane at each step, so that data may come in blocks.
    InOrder,
}

/// What the readers of all kinds of table share.
pub(super) struct Reader<'a> {
    pub table: &'a Item,
    pub schedule: Option<&'a Item>,
    pub measure: &'a Item,
    pub files: &'a Files,
    pub common_noise: bool,
    pub record: Record,
}

impl Reader<'_> {
    /// Reads a distribution, and records any data behind it.
    pub fn distribution(
        &mut self,
        item: &Item,
        constants: &Scope,
        draws: Draws,
    ) -> Result<DistributionSpec, Error> {
        let spec = item.read(|expr| distribution::read(expr, constants, self.files))?;
        self.recorded(item, spec, draws)
    }

    /// The same for a chain's noise, as [`distribution::read_noise`] gives it.
    pub fn noise(
        &mut self,
        item: &Item,
        constants: &Scope,
    ) -> Result<(Shape, Vec<DistributionSpec>), Error> {
        let (shape, mut all) =
            item.read(|expr| distribution::read_noise(expr, constants, self.files))?;
        // One warning is enough, and the entry with the rarest part needs the most steps.
        let chance = |&at: &usize| all[at].rare_part.as_ref().map_or(1.0, RarePart::probability);
        let rarest = (0..all.len()).min_by(|a, b| chance(a).total_cmp(&chance(b))).unwrap_or(0);
        let spec = self.recorded(item, all.remove(rarest), Draws::InOrder)?;
        all.insert(rarest, spec);
        Ok((shape, all))
    }

    fn recorded(
        &mut self,
        item: &Item,
        mut spec: DistributionSpec,
        draws: Draws,
    ) -> Result<DistributionSpec, Error> {
        if draws == Draws::Independent && spec.distribution.memory().is_some() {
            return Err(Error::invalid(format!("{} cannot have a `block`", item.key))
                .with_help(
                    "blocks go with the times of a [queue] and the arrivals of a [network], where there is no \
                     [schedule], and with the noise of a [chain]",
                )
                .at(&item.place));
        }
        for sample in &spec.samples {
            let Sample { observations, remark, values, scheme, .. } = &**sample;
            self.note(format!("{}: resampled from {observations}{remark}", item.key));
            self.record.warnings.extend(sample.warnings.iter().map(|own| match own.kind() {
                kind @ WarningKind::SerialCorrelation if draws == Draws::InOrder => {
                    Warning::new(kind, format!("{own}. To keep such runs, give block='auto' in data(…), or a number of rows"))
                }
                _ => own.clone(),
            }));
            let data = DataSet { key: item.key.clone(), values: values.clone(), scheme: *scheme };
            self.record.data_sets.push(data);
            self.record.samples.push(sample.clone());
            self.record.numbers.push(sample.clone());
        }
        if let Some(part) = spec.rare_part.take() {
            let (key, warning) = (item.key.clone(), self.record.warnings.len());
            self.record.warnings.push(part.warning(&key, 1.0));
            self.record.rare_parts.push(Rare { key, part, warning });
        }
        Ok(spec)
    }

    /// Records a column that is taken whole. It is not resampled, so a trend in it is no fault.
    pub fn note_column(&mut self, key: &str, sample: &Arc<Sample>) {
        self.note(format!("{key}: read from {}", sample.observations));
        extend_with_new(&mut self.record.warnings, sample.observations.warnings().iter().cloned());
        self.record.numbers.push(sample.clone());
    }

    pub fn measures(&self, scope: Scope) -> Result<Measures, Error> {
        Measures::read(self.measure, Lowering::new(scope))
    }

    pub fn note(&mut self, note: String) {
        self.record.notes.push(note);
    }

    /// Places a model's refusal at the key that it names, or else at `otherwise`.
    pub fn refusal(&self, cause: ubta_models::Error, otherwise: &Item) -> Error {
        let named = match cause {
            ubta_models::Error::Parameter { name, .. } => self.table.get(name),
            _ => None,
        };
        Error::from(cause).at(&named.unwrap_or(otherwise).place)
    }
}
