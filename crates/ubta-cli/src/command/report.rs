//! `--report`.

use std::fs;
use std::path::Path;

use ubta_core::{Driver, Request};

use crate::failure::Failure;
use crate::outcome::Outcome;
use crate::prepare::Prepared;
use crate::profile::{Profile, profile};
use crate::study::Method;
use crate::{outputs, render};

/// The work that the page's bias profile gets, in steps of a simple chain.
const PROFILE_WORK: u64 = 1 << 26;

/// A slow chain gets this many of its pilot's windows instead.
const PROFILE_WINDOWS: u64 = 2048;

/// The bias profile of the first case that ran.
pub fn bias(
    prepared: &Prepared,
    outcome: &Outcome,
    driver: &dyn Driver,
) -> Result<Profile, Failure> {
    let (model, method) = (&prepared.models[0], &outcome.study.method);
    let mut request =
        Request::default().with_seed(method.seed()).with_confidence(method.confidence());
    let mut steps = PROFILE_WORK / model.process().step_cost().max(1);
    if let (Method::Auto(own), Some(correction)) = (method, &outcome.plan.runs().correction) {
        request.pilot_limit = own.pilot_limit;
        steps = steps.max(correction.lag.saturating_mul(PROFILE_WINDOWS));
    }
    profile(model, &request.with_steps(steps), driver)
}

pub fn write(
    path: &Path,
    outcome: &Outcome,
    profile: Result<&Profile, &Failure>,
) -> Result<(), Failure> {
    let page = render::html::page(outcome, profile, &command(&outcome.study.method));
    // The run may have been long, and something else may be there by now.
    outputs::check_report(path).map_err(|failure| Failure::unwritten(failure.message))?;
    fs::write(path, page).map_err(|error| {
        Failure::unwritten(format!("{} could not be written: {error}", path.display()))
    })
}

/// This command as a shell needs it, with a time turned into the steps that it came to.
fn command(method: &Method) -> String {
    let mut words = vec!["ubta".to_owned()];
    let mut given = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    while let Some(word) = given.next() {
        match method {
            Method::Auto(Request { steps: Some(steps), .. })
                if word == "--time" || word.starts_with("--time=") =>
            {
                if word == "--time" {
                    given.next();
                }
                words.extend(["--steps".to_owned(), format!("{steps:e}")]);
            }
            _ => words.push(word),
        }
    }
    shlex::try_join(words.iter().map(String::as_str)).expect("an argument cannot hold a NUL")
}
