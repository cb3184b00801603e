//! Keeps a tuner's choices with the main job that they shape.

use serde::Serialize;
use serde_json::Value;

use super::{Driver, Job, Stage, Summary};
use crate::Result;

/// A driver that adds a key to the main job's plan. What a tuner builds into a routine is no part of that
/// routine's plan, and a version with another tuner needs it to finish a saved run. Saved files hold the
/// keys.
pub(crate) struct Recording<'a, T>(pub(crate) &'a dyn Driver, pub(crate) &'a str, pub(crate) T);

impl<T: Serialize> Driver for Recording<'_, T> {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        let Self(driver, key, choice) = self;
        if job.stage() != Stage::Main {
            return driver.run(job);
        }
        let mut plan = match serde_json::from_str(job.plan()).expect("a job's plan is JSON") {
            plan @ Value::Object(_) => plan,
            other => serde_json::json!({ "job": other }),
        };
        plan[key] = serde_json::json!(choice);
        // A feature of serde_json that any crate may turn on would otherwise decide the order.
        plan.sort_all_objects();
        driver.run(&job.with_plan(&plan))
    }
}
