//! A model file that has been parsed, and may yet be changed.

use std::any::TypeId;
use std::path::{Path, PathBuf};

use crate::goal;
use crate::{
    Error, Model, Nature, Observations, Place,
    distribution::{Files, Sample, StandIn},
    document::{self, Item, Value},
    limits,
    model::{KINDS, Kind, SCHEDULED, SimpleTable, schedule},
    text,
    wording::{list, quoted, suggest},
};

const MEASURE: &str = "measure";

/// The tables that may stand beside a model's.
const BESIDE: [&str; 3] = [MEASURE, schedule::TABLE, goal::TABLE];

/// The text of a model, with any settings that override it.
///
/// It is cheap to clone, and clones share the data that they have read. For a sweep, clone it,
/// [`set`](Self::set) a value and take the [`model`](Self::model), once for each row.
#[derive(Clone, Debug)]
pub struct ModelFile {
    root: Item,
    files: Files,
    common_noise: bool,
    /// The tables that it may have.
    kinds: &'static [Kind],
}

impl ModelFile {
    /// Reads a file in UTF-8, UTF-16 or Windows-1252. Paths in it are relative to its folder.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is too large, or is not TOML with one model table.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let (name, text) = text::read(path, limits::MODEL_FILE_BYTES)?;
        Self::parse(&text, &name, path.parent().unwrap_or(path))
    }

    /// Parses `text`. Messages call it `name`, and paths in it are relative to `folder`.
    ///
    /// # Errors
    ///
    /// If it is too long, or is not TOML with one model table.
    pub fn parse(text: &str, name: &str, folder: impl Into<PathBuf>) -> Result<Self, Error> {
        Self::among(&KINDS, text, name, folder.into())
    }

    /// The same for a table that this crate does not have.
    #[doc(hidden)]
    pub fn parse_as<T: SimpleTable>(text: &str, name: &str) -> Result<Self, Error> {
        Self::among(const { &[Kind::of::<T>()] }, text, name, PathBuf::new())
    }

    fn among(
        kinds: &'static [Kind],
        text: &str,
        name: &str,
        folder: PathBuf,
    ) -> Result<Self, Error> {
        let entries = document::parse(name, text::accept(text, name, limits::MODEL_FILE_BYTES)?)?;
        let root = Item::implied(name, Value::Table(entries), &Place::new(name, String::new()));
        let file = Self { root, files: Files::new(folder), common_noise: false, kinds };
        file.table()?;
        Ok(file)
    }

    /// What messages call it: the path that it was read from, or the name that it was parsed under.
    pub fn name(&self) -> &str {
        &self.root.key
    }

    /// Overrides one value, as `--set key=value` does.
    ///
    /// The key is dotted: `queue.servers`, `measure.late`, `chain.start.x`, or
    /// `queue.arrivals.rate` for one argument of a distribution. The model table's name may be left
    /// out, and so may `parameters.` before one that the file has. The value is TOML, or else text without its quotes. An empty value removes the key.
    ///
    /// # Errors
    ///
    /// If the key leads nowhere. Values are checked by [`model`](Self::model).
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let (kind, table) = self.table()?;
        let first = key.split('.').next().unwrap_or_default().trim();
        // A parameter has no parts, so a key that goes on is the table's.
        let is_of_goal = first == goal::TABLE && key.contains('.');
        let is_parameter =
            !is_of_goal && table.get("parameters").is_some_and(|own| own.get(first).is_some());
        let mut root = self.root.clone();
        if let Value::Table(entries) = &mut root.value {
            // A new measure joins the usual ones instead of displacing them.
            if first == MEASURE && self.root.get(MEASURE).is_none() {
                entries.push(kind.usual_measures(table));
            }
            match entries.iter_mut().find(|entry| entry.key == kind.name) {
                Some(table) if kind.knows(first) && !(is_parameter && kind.yields(first)) => {
                    document::set(table, key, value)?
                }
                Some(table) if is_parameter && ![kind.name, MEASURE].contains(&first) => {
                    document::set(table, &format!("parameters.{}", key.trim()), value)?;
                }
                _ => document::set(&mut root, key, value)?,
            }
        }
        let changed = Self { root, files: self.files.clone(), ..*self };
        changed.table()?;
        *self = changed;
        Ok(())
    }

    /// The same file, whose models draw their noise alike whatever their settings, so that the rows of a
    /// sweep share their random numbers. It forgoes a faster way to draw for some one-server queues.
    #[must_use]
    pub fn with_common_noise(self) -> Self {
        Self { common_noise: true, ..self }
    }

    /// The same file, whose models resample other values in place of these data sets.
    #[doc(hidden)]
    #[must_use]
    pub fn with_stand_ins(&self, stand_ins: &[StandIn]) -> Self {
        let mut file = self.clone();
        file.files.stand_ins = stand_ins.to_vec();
        file
    }

    /// Checks the model, reads its data and compiles its formulas.
    ///
    /// # Errors
    ///
    /// At the first fault. Its kind is [`ErrorKind::Unstable`](crate::ErrorKind::Unstable) if the model is well formed but has no
    /// finite long-run answer.
    pub fn model(&self) -> Result<Model, Error> {
        let (kind, table) = self.table()?;
        Model::build(
            kind,
            (table, self.root.get(schedule::TABLE)),
            &self.measure()?,
            &self.files,
            self.common_noise,
        )
    }

    /// The table with this name.
    pub(crate) fn entry(&self, name: &str) -> Option<&Item> {
        self.root.get(name)
    }

    /// Its `[measure]`, or the usual one.
    pub(crate) fn measure(&self) -> Result<Item, Error> {
        let (kind, table) = self.table()?;
        Ok(self.root.get(MEASURE).cloned().unwrap_or_else(|| kind.usual_measures(table)))
    }

    /// The same file with this `[measure]`.
    pub(crate) fn with_measure(&self, measure: Item) -> Self {
        let mut file = self.clone();
        if let Value::Table(entries) = &mut file.root.value {
            entries.retain(|own| own.key != MEASURE);
            entries.push(measure);
        }
        file
    }
}

#[doc(hidden)]
impl ModelFile {
    /// What kind of value a formula has in this file, whose table need not be complete. These further names are `conditions`.
    pub fn nature(&self, formula: &str, conditions: &[String]) -> Result<Nature, Error> {
        Nature::of(formula, self.table()?.1, conditions)
    }

    /// Lets `data(values=NAME)` stand for these values, here and in every clone. They may be too many for a formula.
    /// A name keeps the values that it was first given.
    pub fn add_values(&self, name: &str, values: Vec<f64>) -> Result<(), Error> {
        let sample = |_: &_| Sample::new(Observations::checked(values)?, None);
        self.files.given.get_or_read(name.to_owned(), sample).map(drop)
    }

    /// The same file with only the means of a posterior's usual measures, if it has all of those. Runs were once saved so.
    pub fn without_summaries(&self) -> Option<Self> {
        let (summaries, mut measure) =
            (crate::model::summaries(self.table().ok()?.1), self.measure().ok()?);
        let Value::Table(entries) = &mut measure.value else { return None };
        let is_summary = |own: &Item| {
            summaries.iter().any(|(name, formula)| own.key == *name && own.text() == formula)
        };
        let before = entries.len();
        entries.retain(|own| !is_summary(own));
        (before - entries.len() == summaries.len().max(1)).then(|| self.with_measure(measure))
    }

    /// The folder that its paths are relative to, unless its name starts with that.
    pub fn unnamed_folder(&self) -> Option<String> {
        let folder = &self.files.folder;
        (!Path::new(self.name()).starts_with(folder)).then(|| folder.display().to_string())
    }

    /// The name of its model table, where that stands, and the type of its [`Model::dynamics`].
    pub fn kind(&self) -> Result<(&'static str, &Place, Option<TypeId>), Error> {
        self.table().map(|(kind, table)| (kind.name, &table.key_place, kind.dynamics(table)))
    }

    /// The one model table.
    fn table(&self) -> Result<(&'static Kind, &Item), Error> {
        let names = self.kinds.iter().map(|kind| kind.name);
        let mut found: Option<(&Kind, &Item)> = None;
        for entry in self.root.entries()? {
            match (self.kinds.iter().find(|kind| kind.name == entry.key), found) {
                (Some(_), Some((first, _))) => {
                    let message =
                        format!("[{}] is a second model, after [{}]", entry.key, first.name);
                    let error = Error::invalid(message).with_help("a file holds one model");
                    return Err(error.at(&entry.key_place));
                }
                (Some(kind), None) => found = Some((kind, entry)),
                (None, _) if BESIDE.contains(&&*entry.key) => {}
                (None, _) => return Err(unknown_table(entry, found.map(|found| found.0))),
            }
        }
        if let (Some(schedule), Some((kind, _))) = (self.root.get(schedule::TABLE), found)
            && !SCHEDULED.contains(&kind.name)
        {
            return Err(Error::invalid(format!("[{}] cannot have a [schedule]", kind.name))
                .with_help("only a [queue] or a [network] can")
                .at(&schedule.key_place));
        }
        found.ok_or_else(|| {
            Error::invalid(format!("{} has no model", self.root.key))
                .with_help(format!("it needs one of the tables {}", list(names)))
        })
    }
}

fn unknown_table(entry: &Item, model: Option<&Kind>) -> Error {
    let key = entry.key.as_str();
    let tables = KINDS.iter().map(|kind| kind.name).chain(BESIDE);
    let (what, help) =
        match (KINDS.iter().find(|kind| kind.keys.contains(&key)), &entry.value, model) {
            (Some(kind), ..) => ("key", format!("it belongs below a line with [{}]", kind.name)),
            (None, _, _) if schedule::KEYS.contains(&key) => {
                ("key", "it belongs below a line with [schedule]".to_owned())
            }
            (None, _, _) if goal::KEYS.contains(&key) => {
                ("key", "it belongs below a line with [optimize]".to_owned())
            }
            (None, Value::Table(_), _) | (None, _, None) => {
                ("table", suggest(key, "the tables are", tables))
            }
            (None, _, Some(kind)) => {
                ("key", suggest(key, "the keys are", kind.keys.iter().copied()))
            }
        };
    Error::invalid(format!("unknown {what} {}", quoted(key))).with_help(help).at(&entry.key_place)
}
