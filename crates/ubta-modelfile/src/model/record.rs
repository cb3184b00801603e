//! What the readers of all kinds of table share, and what they find on the way.

use std::sync::Arc;

use ubta_core::{Process, Skew};

use super::Timetable;
use crate::{
    Error, ErrorKind, Place, Warning,
    distribution::{self, DistributionSpec, Files, RarePart, Sample},
    document::{Item, Quote},
    formula::{Graph, Id, Lowering, Scope, Threshold},
    measure::Measures,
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
}

impl DataSet {
    /// Whether these are its values. Data that are named twice are one sample.
    pub fn holds(&self, values: &Arc<Vec<f64>>) -> bool {
        Arc::ptr_eq(&self.values, values) || self.values == *values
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
    ) -> Result<DistributionSpec, Error> {
        let mut spec = item.read(|expr| distribution::read(expr, constants, self.files))?;
        for sample in &spec.samples {
            self.note(format!("{}: resampled from {}", item.key, sample.observations));
            self.record.warnings.extend_from_slice(&sample.warnings);
            let data = DataSet { key: item.key.clone(), values: sample.values.clone() };
            self.record.data_sets.push(data);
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
        for warning in sample.observations.warnings() {
            if !self.record.warnings.contains(warning) {
                self.record.warnings.push(warning.clone());
            }
        }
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
