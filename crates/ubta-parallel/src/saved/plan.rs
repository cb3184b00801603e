//! A plan in a file.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use ubta_core::{Error, Result};

use super::run::json;
use super::{Kind, Target, VERSION, digest, read, seal};

#[derive(Serialize, Deserialize)]
struct Content {
    version: String,
    fingerprint: String,
    model: String,
    plan: Box<RawValue>,
}

fn fingerprint(model: &str, plan: &RawValue) -> String {
    digest(format!("{model}\n{plan}\n"))
}

/// Saves any family's plan. `model` is as for [`Run::new`](crate::Run::new).
///
/// ```
/// use ubta_core::time_average::Plan;
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("plan.json");
///
/// let plan = Plan::lr(800, 80, 10_000)?.with_seed(7);
/// ubta_parallel::save_plan(&path, "AR(1), phi = 0.9", &plan)?;
/// assert_eq!(ubta_parallel::load_plan(&path, "AR(1), phi = 0.9"), Ok(plan));
/// assert!(ubta_parallel::load_plan::<Plan>(&path, "AR(1), phi = 0.5").is_err());
/// # Ok::<(), ubta_core::Error>(())
/// ```
///
/// # Errors
///
/// If the path cannot be written or holds something other than a plan, or the plan cannot be written as JSON.
pub fn save_plan(
    path: impl AsRef<Path>,
    model: impl AsRef<[u8]>,
    plan: &impl Serialize,
) -> Result<()> {
    let (model, plan) = (digest(model), json(plan)?);
    let fingerprint = fingerprint(&model, &plan);
    let content = Content { version: VERSION.to_owned(), fingerprint, model, plan };
    Target::for_output(path.as_ref(), Kind::Plan)?.publish(&seal(Kind::Plan, &content))
}

/// Checks, before a long run, that [`save_plan`] could write here.
///
/// # Errors
///
/// If the path cannot be written, or holds something other than a plan.
pub fn check_plan_path(path: impl AsRef<Path>) -> Result<()> {
    Target::for_output(path.as_ref(), Kind::Plan).map(drop)
}

/// Reads a plan that [`save_plan`] wrote for this model.
///
/// # Errors
///
/// If the file is damaged, of a newer format, for another model, or holds another family's plan.
pub fn load_plan<P: DeserializeOwned>(
    path: impl AsRef<Path>,
    model: impl AsRef<[u8]>,
) -> Result<P> {
    let refuse = |reason: &str| Error::file(path.as_ref().display(), reason);
    let content: Content = read(path.as_ref(), Kind::Plan)?;
    if content.fingerprint != fingerprint(&content.model, &content.plan) {
        return Err(refuse("is corrupt: its fingerprint does not match"));
    }
    if content.model != digest(model) {
        return Err(refuse("is a plan for another model, or for other data"));
    }
    serde_json::from_str(content.plan.get())
        .map_err(|error| refuse(&format!("holds no plan of this kind: {error}")))
}
