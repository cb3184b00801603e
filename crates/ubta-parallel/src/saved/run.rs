//! What tells one run's files from another's.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};
use ubta_core::{Error, Result};

use super::envelope::digest_of_parts;

/// The identity of a run. Saved files hold it, and are refused by any other run.
///
/// No driver can look inside a model, so the caller says what the model is.
///
/// ```
/// use ubta_core::Request;
///
/// let run = ubta_parallel::Run::new("AR(1), phi = 0.9", &Request::steps(1_000_000))?;
/// assert_eq!(run.settings(), Some(Request::steps(1_000_000)));
/// # Ok::<(), ubta_core::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    model: String,
    /// Kept as text, so that the fingerprint does not depend on how a version orders keys.
    settings: Box<RawValue>,
    notes: Box<RawValue>,
}

impl Run {
    /// A run of a model with these settings, such as a request or a plan.
    ///
    /// `model` is any bytes that change whenever the model, its data or its measures do. Only their hash
    /// is kept.
    ///
    /// # Errors
    ///
    /// If the settings cannot be written as JSON.
    pub fn new(model: impl AsRef<[u8]>, settings: &impl Serialize) -> Result<Self> {
        Self::of_parts([model], settings)
    }

    /// The same for a model whose bytes come in parts, and need not all be held at once.
    #[doc(hidden)]
    pub fn of_parts(
        model: impl IntoIterator<Item = impl AsRef<[u8]>>,
        settings: &impl Serialize,
    ) -> Result<Self> {
        Ok(Self { model: digest_of_parts(model), settings: json(settings)?, notes: json(&())? })
    }

    /// The same run, with something to keep in its files that is no part of its identity.
    ///
    /// # Errors
    ///
    /// If the notes cannot be written as JSON.
    pub fn with_notes(self, notes: &impl Serialize) -> Result<Self> {
        Ok(Self { notes: json(notes)?, ..self })
    }

    /// The settings, if they are of this type.
    pub fn settings<T: DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_str(self.settings.get()).ok()
    }

    /// The notes, if they are of this type.
    pub fn notes<T: DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_str(self.notes.get()).ok()
    }

    /// Whether the `other` has the same model and data.
    #[doc(hidden)]
    pub fn is_of_model(&self, other: &Self) -> bool {
        self.model == other.model
    }

    pub(crate) fn identity(&self) -> String {
        format!("{}\n{}\n", self.model, self.settings)
    }

    /// How this run differs from the one that is `expected`, if it does.
    pub(crate) fn difference(&self, expected: &Self) -> Option<String> {
        if self.model != expected.model {
            return Some("its model or its data differ".to_owned());
        }
        let settings = |run: &Self| run.settings().unwrap_or(Value::Null);
        difference("settings", &settings(self), &settings(expected))
    }

    /// Refuses the file at `path`, which holds this run, unless it is the run that is `expected`.
    pub(crate) fn must_be(&self, expected: &Self, path: &Path, than: &str) -> Result<()> {
        let Some(difference) = self.difference(expected) else { return Ok(()) };
        Err(Error::file(path.display(), format_args!("is from another run{than}: {difference}")))
    }
}

pub(super) fn json(value: &impl Serialize) -> Result<Box<RawValue>> {
    to_raw_value(value).map_err(|error| {
        Error::parameter("what is to be saved", format_args!("not ({error})"), "plain data")
    })
}

/// The first setting that differs. One that is absent counts as null, so a version can add settings.
fn difference(name: &str, found: &Value, expected: &Value) -> Option<String> {
    let (Value::Object(ours), Value::Object(theirs)) = (found, expected) else {
        let show = |value: &Value| match value {
            Value::Null => "none".to_owned(),
            value => value.to_string(),
        };
        return (found != expected)
            .then(|| format!("it has {name} = {}, not {}", show(found), show(expected)));
    };
    let mut keys = ours.keys().chain(theirs.keys());
    keys.find_map(|key| difference(&key.escape_debug().to_string(), &found[key], &expected[key]))
}
