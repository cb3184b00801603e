//! A model as Python holds it.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use ubta::{ModelFile, Result};

/// A model file's text, name and folder, its settings, and the lists of values that it names.
#[derive(FromPyObject)]
pub struct Source(String, String, PathBuf, Vec<(String, String)>, HashMap<String, PyBackedBytes>);

impl Source {
    pub fn file(&self) -> Result<ModelFile> {
        let Self(text, name, folder, settings, lists) = self;
        let mut file = ModelFile::parse(text, name, folder)?;
        for (name, bytes) in lists {
            file.add_values(name, floats(bytes))?;
        }
        settings.iter().try_for_each(|(key, value)| file.set(key, value))?;
        Ok(file)
    }
}

pub fn floats(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&float| f64::from_ne_bytes(float)).collect()
}
