//! A file's model at every setting, before anything is simulated.

use std::collections::HashMap;
use std::sync::Arc;

use ubta_modelfile::{ErrorKind, Model, ModelFile};
use ubta_parallel::Threads;

use crate::error::Error;
use crate::settings::Variation;
use crate::study::Case;

#[derive(Debug)]
pub struct Grid {
    /// The model file's name.
    pub file: String,
    /// Each with its setting alone. Outside a sweep there is one, and in a sweep a model may be unstable.
    pub cases: Vec<(Case, Result<Arc<Model>, Error>)>,
}

impl Grid {
    /// Every combination of the varied values. Bad input anywhere refuses them all.
    pub fn new(
        file: &ModelFile,
        variations: &[Variation],
        threads: &Threads,
    ) -> Result<Self, Error> {
        let name = file.name().to_owned();
        if variations.is_empty() {
            return Ok(Self {
                file: name,
                cases: vec![(Case::default(), Ok(file.model()?.into()))],
            });
        }
        let (file, mut labels, mut cases) =
            (file.clone().with_common_noise(), HashMap::new(), Vec::new());
        for setting in combinations(variations)? {
            if threads.is_cancelled() {
                return Err(ubta_core::Error::Cancelled.into());
            }
            let (mut file, case) = (file.clone(), Case { setting, ..Case::default() });
            case.setting.iter().try_for_each(|(key, value)| file.set(key, value))?;
            let model = match file.model() {
                Err(error) if error.kind() == ErrorKind::Unstable => Err(error.into()),
                model => Ok(Arc::new(model?)),
            };
            if let Ok(model) = &model
                && let Some(twin) = labels.insert(model.text().to_owned(), case.label())
            {
                let message = format!("gives the same model at {twin} and {}", case.label());
                return Err(of_vary(&message).with_help("give each key and each value once"));
            }
            cases.push((case, model));
        }
        Ok(Self { file: name, cases })
    }

    pub fn is_sweep(&self) -> bool {
        self.cases.iter().any(|(case, _)| !case.setting.is_empty())
    }

    pub fn models(&self) -> impl Iterator<Item = &Arc<Model>> {
        self.cases.iter().filter_map(|(_, model)| model.as_ref().ok())
    }
}

/// An error whose message follows the option's name.
fn of_vary(message: &str) -> Error {
    Error::spelled(|s| Error::usage(format!("{} {message}", s.option("vary"))))
}

/// Every combination, with the last flag's value changing fastest.
fn combinations(variations: &[Variation]) -> Result<Vec<Vec<(String, String)>>, Error> {
    let count: f64 = variations.iter().map(|variation| variation.values.len() as f64).product();
    if count > Variation::MAX_SETTINGS as f64 {
        let limit = Variation::MAX_SETTINGS;
        let message = format!("makes {count} settings, and the limit is {limit}");
        return Err(Error { code: "too-large", ..of_vary(&message) });
    }
    let mut settings = vec![Vec::new()];
    for (index, Variation { key, values }) in variations.iter().enumerate() {
        if values.is_empty() {
            return Err(of_vary(&format!("has no value for {key}")));
        }
        if variations[..index].iter().any(|earlier| earlier.key == *key) {
            let message = format!("has {key} twice");
            return Err(of_vary(&message).with_help("give all its values in one flag"));
        }
        let longer = |setting: Vec<_>| {
            values.iter().map(move |value| [&setting[..], &[(key.clone(), value.clone())]].concat())
        };
        settings = settings.into_iter().flat_map(longer).collect();
    }
    Ok(settings)
}
