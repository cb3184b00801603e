//! The cases of a sweep. Each is tried alone first, so that one bad setting cannot stop the others.

use std::collections::HashMap;

use ubta_core::Driver;
use ubta_core::solve::WholePlan;
use ubta_core::time_average::Plan;
use ubta_modelfile::{ErrorKind, Model, ModelFile};

use super::Prepared;
use crate::error::{Error, Status};
use crate::settings::Variation;
use crate::study::{Case, Estimator, Notice};

/// With nothing asked for, a sweep stops at this many steps for each setting, or at this much work in
/// all. It usually runs on to where an event is so rare that 1% of it would take minutes.
const USUAL_STEPS: u64 = 50_000_000;
const USUAL_WORK: u64 = 1_000_000_000;

/// But slow settings get this many times what their pilots took.
const PILOT_MULTIPLE: u64 = 16;

/// How many of a fixed plan's runs a setting must get through alone.
const TRIAL_RUNS: u64 = 16;

/// How to tell which settings can run.
#[derive(Clone, Copy)]
pub(super) enum Screening<'a> {
    /// Try each on this driver.
    Trial(&'a dyn Driver),
    /// Refuse those that these cases refuse.
    Earlier(&'a [Case]),
}

impl Prepared {
    /// The study of every combination of the varied values.
    pub(super) fn sweep(
        file: &ModelFile,
        variations: &[Variation],
        method: Estimator,
        screening: Screening,
    ) -> Result<Self, Error> {
        let file = file.clone().with_common_noise();
        let mut models = Vec::new();
        let mut labels = HashMap::new();
        // Bad input anywhere is refused before anything is simulated.
        for setting in grid(variations)? {
            let (mut file, case) = (file.clone(), Case { setting, ..Case::default() });
            case.setting.iter().try_for_each(|(key, value)| file.set(key, value))?;
            let model = match file.model() {
                Err(error) if error.kind() == ErrorKind::Unstable => Err(error.into()),
                model => Ok(model?),
            };
            if let Ok(model) = &model
                && let Some(twin) = labels.insert(model.text().to_owned(), case.label())
            {
                let message = format!("gives the same model at {twin} and {}", case.label());
                return Err(of_vary(&message).with_help("give each key and each value once"));
            }
            models.push((case, model));
        }

        let mut prepared = Self::new(file.name().to_owned(), method);
        let mut first_error = None;
        for (case, model) in models {
            let model = match screening {
                Screening::Trial(driver) => {
                    model.and_then(|model| prepared.try_alone(model, driver))
                }
                Screening::Earlier(cases) => {
                    let earlier = cases.iter().find(|earlier| earlier.setting == case.setting);
                    if let Some(refused) = earlier.filter(|earlier| earlier.refusal.is_some()) {
                        prepared.study.cases.push(refused.clone());
                        continue;
                    }
                    model
                }
            };
            match model {
                Ok(model) => prepared.add(case.setting, model)?,
                Err(error) if !is_own(&error) => return Err(error),
                Err(error) => {
                    // To be unstable is a finding in a sweep, and calls for no advice.
                    let refusal = Some(match error.code {
                        "unstable" => Notice::new(error.code, &error.message),
                        _ => Notice::of(&error),
                    });
                    first_error.get_or_insert(error.about(&format!("at {}", case.label())));
                    prepared.study.cases.push(Case { refusal, ..case });
                }
            }
        }
        match first_error {
            Some(error) if prepared.models.is_empty() => Err(error.about("no setting can run")),
            _ => Ok(prepared),
        }
    }

    /// Caps the steps of a sweep for which the user named neither a precision nor a budget.
    pub(super) fn cap_sweep(&mut self) {
        let study = &mut self.study;
        if let Estimator::Auto(request) = &mut study.method {
            let usual = USUAL_STEPS.min(USUAL_WORK / study.step_cost.max(1));
            request.steps = Some(usual.max(self.longest_trial.saturating_mul(PILOT_MULTIPLE)));
        }
    }

    /// Gives the model back if it passes the first pilot, or else a few of the fixed plan's runs.
    fn try_alone(&mut self, model: Model, driver: &dyn Driver) -> Result<Model, Error> {
        let mut alone = Self::new(String::new(), self.study.method.clone());
        alone.add(Vec::new(), model)?;
        let (steps, verdict) = match alone.study.method.clone() {
            Estimator::Auto(request) => alone.solver().screen(&alone.study, &request, driver),
            Estimator::Fixed { name, plan, confidence } => {
                let Plan { seed, length, burn_in, replications, .. } = *plan.runs();
                let few = Plan::lr(length, burn_in, replications.min(TRIAL_RUNS))?.with_seed(!seed);
                alone.study.method =
                    Estimator::Fixed { name, plan: WholePlan::Runs(few), confidence };
                let trial = alone.prove_stable(driver);
                let trial =
                    trial.and_then(|()| alone.solver().solve(&alone.study, driver, &mut |_, _| ()));
                (trial.as_ref().map_or(0, |trial| trial.steps), trial.map(drop))
            }
        };
        self.study.trial_steps += steps;
        verdict.map_err(|error| alone.advised(error.explained(&alone.models), None))?;
        self.longest_trial = self.longest_trial.max(steps);
        Ok(alone.models.remove(0))
    }
}

/// Whether an error belongs to one setting, and so leaves the others worth running.
fn is_own(error: &Error) -> bool {
    error.code == "unstable" || error.status == Status::NoEstimate && !error.is_interruption()
}

/// An error whose message follows the option's name.
fn of_vary(message: &str) -> Error {
    Error::spelled(|s| Error::usage(format!("{} {message}", s.option("vary"))))
}

/// Every combination, with the last flag's value changing fastest.
fn grid(variations: &[Variation]) -> Result<Vec<Vec<(String, String)>>, Error> {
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
