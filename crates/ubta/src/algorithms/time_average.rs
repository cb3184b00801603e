//! Kahalé's time averages, for a study.

use ubta_core::solve::{ChainPlan, TimeAverage, Tuned, WholePlan};
use ubta_core::time_average::{Coupling, Draws, Plan};
use ubta_core::{Joint, Member};

use super::family::Subject;
use crate::description::{Describe, Description};

use crate::render::digits::{counted, grouped, significant};

pub fn algorithm(Subject { models, labels, plan }: Subject<'_>) -> TimeAverage<'_> {
    let plan = match plan {
        Some(ChainPlan::Whole(own)) => Some(own),
        _ => None,
    };
    if labels.is_empty() {
        return TimeAverage { process: models[0].whole_process(), plan };
    }
    let members = labels
        .into_iter()
        .zip(models)
        .map(|(label, model)| Member { label, process: model.whole_process() });
    TimeAverage { process: Box::new(Joint::new(members.collect())), plan }
}

impl Describe for Tuned {
    fn describe(&self) -> Description {
        let plan = self.plan();
        let mut description = Description::new(plan.runs(), words(plan.runs()));
        if let WholePlan::Function(function) = &plan {
            description.notes.push(format!(
                "Functions of means take those runs in batches of {}, and a few larger batches remove the \
                 bias of plugging in",
                function.batch
            ));
        }
        Description { runs: Some(ChainPlan::Whole(plan)), ..description }
    }
}

pub(super) fn words(plan: &Plan) -> String {
    let runs = format!(
        "{} of {} with a burn-in of {}",
        counted(plan.replications, "run"),
        counted(plan.length, "step"),
        grouped(plan.burn_in)
    );
    let cycles = if plan.period > 1 {
        format!(", over whole cycles of {} steps", grouped(plan.period))
    } else {
        String::new()
    };
    let Some(correction) = &plan.correction else { return runs + &cycles };
    let draws = match correction.draws {
        Draws::Random(share) => format!("a correction with probability {}", significant(share, 3)),
        Draws::Fixed(count) => counted(count, "correction"),
        Draws::Stratified { repeats, each } => counted(u64::from(repeats) * each, "correction"),
        _ => "corrections".to_owned(),
    };
    let coupling = match correction.coupling {
        Coupling::Shared => "",
        Coupling::Alternating => " on separate and shared noise by turns",
        _ => " on separate noise until the copies agree",
    };
    format!("{runs}{cycles}, and {draws} at a lag of {}{coupling}", grouped(correction.lag))
}
