//! SDEs by Vihola's multilevel estimator, posteriors by coupled MCMC, and chains up to a horizon. All average independent
//! draws.

use std::any::TypeId;

use serde_json::json;
use ubta_core::SamplerChoice;
use ubta_core::mcmc::{Density, Survey, Surveys};
use ubta_core::multilevel::{self, Mesh, Paths};
use ubta_core::solve::{Horizon, Independent, IndependentPlan, IndependentTuning, ToHorizon};
use ubta_modelfile::{Equation, Posterior, StepsAhead};

use super::family::{Family, merge};
use crate::description::{Describe, Description};
use crate::render::digits::counted;

pub const EQUATIONS: Family = Family {
    simulates: Some(TypeId::of::<Equation>()),
    takes_plans: false,
    takes_pilot_limit: false,
    takes_points: true,
    takes_samplers: false,
    solver: |own| {
        Box::new(Independent(own.dynamics::<Equation>().map(|own| own as &dyn Paths).collect()))
    },
    merge: merge::<IndependentTuning<Mesh>>,
};

pub const POSTERIORS: Family = Family {
    simulates: Some(TypeId::of::<Posterior>()),
    takes_plans: false,
    takes_pilot_limit: true,
    takes_points: false,
    takes_samplers: true,
    solver: |own| {
        Box::new(Independent(own.dynamics::<Posterior>().map(|own| own as &dyn Density).collect()))
    },
    merge: merge::<IndependentTuning<Surveys>>,
};

pub const HORIZONS: Family = Family {
    simulates: Some(TypeId::of::<StepsAhead>()),
    takes_plans: false,
    takes_pilot_limit: false,
    takes_points: false,
    takes_samplers: false,
    solver: |own| {
        let chains = own.models.iter().map(|model| model.whole_process());
        let steps = own.dynamics::<StepsAhead>().map(|own| own.0);
        Box::new(Independent(Horizon::of_each(chains.zip(steps))))
    },
    merge: merge::<IndependentTuning<ToHorizon>>,
};

impl Describe for IndependentTuning<ToHorizon> {
    fn describe(&self) -> Description {
        let plan = self.plan().1;
        Description::new(
            &json!(plan),
            format!("{}, from the start to the horizon", words(&plan, "independent path")),
        )
    }
}

impl Describe for IndependentTuning<Mesh> {
    fn describe(&self) -> Description {
        let (&Mesh { coarsest_steps, .. }, plan) = self.plan();
        let (words, mesh) = (words(&plan, "stratified sample"), counted(coarsest_steps, "step"));
        let mut plan = json!(plan);
        plan["coarsest_steps"] = json!(coarsest_steps);
        Description::new(&plan, format!("{words}. The coarsest path has {mesh}"))
    }
}

impl Describe for IndependentTuning<Surveys> {
    fn describe(&self) -> Description {
        let (Surveys { surveys }, plan) = self.plan();
        let name = |own: &Survey| match own.hamiltonian {
            Some(_) => SamplerChoice::Hamiltonian,
            None => SamplerChoice::RandomWalk,
        };
        let mut keys = json!(plan);
        keys["samplers"] = json!(Vec::from_iter(surveys.iter().map(name)));
        let mut samplers =
            Vec::from_iter(surveys.iter().map(|own| sampler(own, surveys.len() == 1)));
        samplers.sort();
        samplers.dedup();
        let words =
            format!("{}. The sampler is {}", words(&plan, "coupled pair"), samplers.join(" or "));
        Description { meetings: surveys.clone(), ..Description::new(&keys, words) }
    }
}

fn sampler(survey: &Survey, in_detail: bool) -> String {
    match &survey.hamiltonian {
        None => "a random walk".to_owned(),
        Some(_) if !in_detail => "Hamiltonian Monte Carlo".to_owned(),
        Some(own) => format!(
            "Hamiltonian Monte Carlo, with a {} metric and {} in a transition. Each gradient counts as a step",
            if own.is_dense() { "dense" } else { "diagonal" },
            counted(own.gradients(), "gradient")
        ),
    }
}

/// `unit` is what one of the sampler's values is called.
pub fn words(plan: &IndependentPlan, unit: &str) -> String {
    let repeats = |plan: &multilevel::Plan| {
        format!("{} of {}", counted(plan.repeats.into(), "repeat"), counted(plan.draws, "draw"))
    };
    match *plan {
        IndependentPlan::Levels(plan) if plan.allocation == multilevel::Allocation::Scrambled => {
            format!("{}, with scrambled Sobol points and stratified levels", repeats(plan))
        }
        IndependentPlan::Levels(plan) => format!("{}, with stratified levels", repeats(plan)),
        IndependentPlan::Sample { sample } => counted(sample.count, unit),
        IndependentPlan::Function { batch, levels } => format!(
            "{}, each of {} or, to remove the bias of plugging in, now and then of more",
            repeats(levels),
            counted(batch, unit)
        ),
    }
}
