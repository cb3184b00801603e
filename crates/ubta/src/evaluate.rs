//! From a study to its outcome, by the family of estimator that suits its model.

use ubta_core::mcmc::RandomWalk;
use ubta_core::{Driver, Request, multilevel};
use ubta_modelfile::Dynamics;

use crate::error::{Error, Result};
use crate::outcome::{Outcome, RunPlan};
use crate::study::{Estimator, Kind, Study};
use crate::tuning::Tuning;

/// A chain's tuning is left in `keep` before its main job runs, since a shard's part of that has no outcome.
pub fn evaluate(
    study: &Study,
    dynamics: &Dynamics,
    driver: &dyn Driver,
    keep: &mut Option<Tuning>,
) -> Result<Outcome> {
    let blame = |error| study.blame(error);
    match dynamics {
        Dynamics::Chain(process) => {
            keep.insert(Tuning::new(study, process, driver)?).run(study, process, driver)
        }
        Dynamics::Sde(source) => {
            let report =
                multilevel::estimate(&**source, plain_request(study)?, driver).map_err(blame)?;
            Ok(Outcome::new(study, &report, RunPlan::Sde(report.details.plan.clone()), &[]))
        }
        Dynamics::Posterior(target) => {
            let sampler = RandomWalk::new(|at: &[f64]| target.log_density(at), target.start())?;
            let measure = |at: &[f64], values: &mut [f64]| target.measure(at, values);
            let report = sampler
                .estimate_into(target.outputs(), measure, plain_request(study)?, driver)
                .map_err(blame)?;
            let plan = RunPlan::Posterior {
                schedule: report.details.schedule,
                sample: report.details.sample,
            };
            Ok(Outcome::new(study, &report, plan, &[]))
        }
    }
}

/// The request of a study that asks for the mean of each output, in order, and leaves the rest to pilots.
fn plain_request(study: &Study) -> Result<&Request> {
    let is_own_mean = |(output, (_, measure)): (usize, (_, &crate::study::Measure))| {
        measure.kind == Kind::Mean { output }
    };
    match &study.method {
        Estimator::Auto(request) if study.measures().enumerate().all(is_own_mean) => Ok(request),
        _ => Err(Error::usage("an SDE or a posterior takes only plain means, with --method auto")),
    }
}

#[cfg(test)]
mod tests {
    use ubta_core::Serial;
    use ubta_modelfile::Posterior;
    use ubta_models::sde::{Gbm, Sde};

    use super::*;
    use crate::study::{Case, Measure};

    struct StandardNormal;

    impl Posterior for StandardNormal {
        fn start(&self) -> &[f64] {
            &[5.0]
        }

        fn log_density(&self, at: &[f64]) -> f64 {
            -0.5 * at[0] * at[0]
        }

        fn outputs(&self) -> usize {
            1
        }

        fn measure(&self, at: &[f64], values: &mut [f64]) {
            values[0] = at[0] * at[0];
        }
    }

    #[test]
    fn an_sde_and_a_posterior_have_outcomes_in_every_form() {
        let measures =
            vec![Measure { name: "m".into(), formula: "x".into(), kind: Kind::Mean { output: 0 } }];
        let study = Study {
            file: "model.toml".into(),
            method: Estimator::Auto(Request::steps(1_000_000)),
            cases: vec![Case { measures, random: true, ..Case::default() }],
            outputs: 1,
            step_cost: 1,
            trial_steps: 0,
            notes: Vec::new(),
        };
        let gbm = Gbm::new(0.05, 0.2, 1.0).unwrap().payoff(1.0, |s| s).unwrap();
        for (dynamics, exact, key) in [
            (Dynamics::Sde(Box::new(gbm)), 0.05f64.exp(), "repeats"),
            (Dynamics::Posterior(Box::new(StandardNormal)), 1.0, "schedule"),
        ] {
            let outcome = evaluate(&study, &dynamics, &Serial, &mut None).unwrap();
            let mean = outcome.answers()[0].estimate();
            assert!((mean.value - exact).abs() < 4.0 * mean.std_error.unwrap(), "{outcome}");
            assert!(outcome.to_json().contains(key) && outcome.to_csv().contains("unbiased"));
            assert!(outcome.to_html().contains(&mean.to_string()));
        }
    }
}
