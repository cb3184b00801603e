//! The files beside a model, each read once.

use std::{
    collections::HashMap,
    hash::Hash,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use ubta_data::{Quantity, Times};
use ubta_models::{Gaussian, nalgebra::DMatrix};

use super::sample::Sample;
use crate::{DataFile, DataSet, Error};

/// Clones share what has been read, so a sweep reads and holds its data once.
#[derive(Clone, Debug)]
pub(crate) struct Files {
    pub folder: PathBuf,
    pub(super) samples: Arc<Cache<Query, Sample>>,
    pub(super) cells: Arc<Cache<Query, Vec<(String, bool)>>>,
    covariances: Arc<Cache<DataFile, Covariance>>,
    /// Values that a program has given, by the names that `data(values=…)` knows them by.
    pub given: Arc<Cache<String, Sample>>,
    /// Data sets, each with the values to resample in its place.
    pub stand_ins: Vec<StandIn>,
}

/// What to read.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Query {
    pub file: DataFile,
    pub quantity: Quantity,
    /// The text of any `where`.
    pub filter: Option<String>,
    /// The text of any `censored`, with any `event_end`.
    pub censored: Option<(String, Option<Times>)>,
    /// The bits of any `max_gap`.
    pub max_gap: Option<u64>,
}

/// A data set, and the values that take the place of its own.
pub type StandIn = (DataSet, Arc<Vec<f64>>);

#[derive(Debug)]
pub(crate) struct Cache<K, V>(Mutex<HashMap<K, Arc<V>>>);

impl<K: Eq + Hash, V> Cache<K, V> {
    fn new() -> Arc<Self> {
        Arc::new(Self(Mutex::default()))
    }

    pub(super) fn get(&self, key: &K) -> Option<Arc<V>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get(key).cloned()
    }

    pub fn get_or_read(
        &self,
        key: K,
        read: impl FnOnce(&K) -> Result<Arc<V>, Error>,
    ) -> Result<Arc<V>, Error> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = known.get(&key) {
            return Ok(Arc::clone(value));
        }
        let value = read(&key)?;
        known.insert(key, Arc::clone(&value));
        Ok(value)
    }
}

/// A matrix from a file, with where it stood there and the chain that it gives.
#[derive(Debug)]
pub(crate) struct Covariance {
    values: DMatrix<f64>,
    pub record: String,
    pub chain: ubta_models::Result<Gaussian>,
}

impl AsRef<[f64]> for Covariance {
    fn as_ref(&self) -> &[f64] {
        self.values.as_slice()
    }
}

impl Files {
    pub fn new(folder: PathBuf) -> Self {
        let (samples, covariances, given) = (Cache::new(), Cache::new(), Cache::new());
        Self { folder, samples, cells: Cache::new(), covariances, given, stand_ins: Vec::new() }
    }

    /// The file that a model calls `path`, which may have been written on Windows.
    pub fn file(&self, path: &str) -> DataFile {
        let written = self.folder.join(path);
        let portable = self.folder.join(path.replace('\\', "/"));
        DataFile::new(if written.exists() || !portable.exists() { written } else { portable })
    }

    pub fn covariance(&self, file: DataFile) -> Result<Arc<Covariance>, Error> {
        self.covariances.get_or_read(file, |file| {
            let (values, columns, record) = file.matrix()?;
            let values = DMatrix::from_row_slice(values.len() / columns, columns, &values);
            Ok(Arc::new(Covariance { chain: Gaussian::new(values.clone()), values, record }))
        })
    }
}
