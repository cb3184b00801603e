//! What a tuner builds into a routine is saved too, so that a version with another tuner can finish the run.

use serde_json::Value;
use ubta_parallel::Merged;

use crate::families::FAMILIES;
use crate::support::{run, write_shards};

#[test]
fn a_main_job_holds_every_choice_of_its_tuners() {
    for (name, keys) in [
        ("mcmc", &["job", "schedule", "starts", "proposal_factor"][..]),
        ("function of means", &["batch", "levels", "draws"]),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let (_, family) = FAMILIES.into_iter().find(|family| family.0 == name).unwrap();
        let merged = Merged::open(write_shards(folder.path(), &run(name), 1, family)).unwrap();
        let plan: Value = merged.take_saved_plan().unwrap().plan;
        assert!(keys.iter().all(|key| !plan[key].is_null()), "{plan}");
    }
}
