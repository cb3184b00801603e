//! The pilots that find which estimands are rare, and design an ensemble for each.
//!
//! ```text
//! screen → how the chain forgets → survey → a climb on each score → trials of the best → the plan
//! ```

mod climb;
mod designer;
mod goal;
mod regression;
mod sample;
mod scores;
mod screen;
mod shocks;
mod survey;
mod trial;

use std::collections::BTreeMap;

use serde::Serialize;

use self::designer::{Designer, Verdict};
use self::screen::Screen;
use super::ensemble::step_cost;
use super::plan::{Piece, read_by};
use super::ways::Splittable;
use crate::job::{Context, Summary, Work};
use crate::pilot::{Ledger, Pilot};
use crate::problem::Problem;
use crate::time_average::auto::Forgetting;
use crate::{Driver, Error, Request, Result, Warning};

/// Each has ensembles of its own, so only so many of a run's estimands are tried.
const MOST_TRIED: usize = 128;

/// What they found. A sweep's steps are counted for one setting.
#[derive(Clone, Default)]
pub(super) struct Found {
    /// One for each estimand that splitting takes over.
    pub(super) pieces: Vec<Piece>,
    /// The rare estimands that it does not, each with the reason.
    causes: Vec<(usize, String)>,
    /// What the pilots cost, and what those pieces will.
    pub(super) steps: u64,
    pub(super) planned: u64,
}

impl Found {
    /// Those reasons as a pilot's warnings, for a problem in which each estimand has this `number`.
    pub(super) fn refusals(
        &self,
        problem: &Problem,
        number: impl Fn(usize) -> Option<usize>,
    ) -> Vec<Warning> {
        let warning = |(estimand, cause): &(usize, String)| {
            Some(Warning::NotSplit {
                output: problem.places[number(*estimand)?],
                cause: cause.clone(),
            })
        };
        self.causes.iter().filter_map(warning).collect()
    }
}

/// The setting that has these outputs of a sweep, and their numbers there.
pub(super) fn locate(
    settings: &[&dyn Splittable],
    outputs: &[usize],
) -> Option<(usize, Vec<usize>)> {
    let mut first = 0;
    for (setting, own) in settings.iter().map(|own| own.count()).enumerate() {
        if !outputs.is_empty() && outputs.iter().all(|output| (first..first + own).contains(output))
        {
            return Some((setting, outputs.iter().map(|output| output - first).collect()));
        }
        first += own;
    }
    None
}

/// What the time average's pilots have done by then, for one setting.
#[derive(Clone, Copy, Default)]
pub(super) struct Before {
    pub(super) steps: u64,
    /// Those of the first, in which copies of the chain came together.
    pub(super) meeting: u64,
}

/// The screen leaves out one step in so many of that first pilot's, which is about the time that its copies took.
const WARM_UP: u64 = 256;

/// Runs them. An error that is not fatal only leaves a setting to plain runs.
pub(super) fn run(
    settings: &[&dyn Splittable],
    problem: &Problem,
    request: &Request,
    before: Before,
    driver: &dyn Driver,
    is_fatal: &dyn Fn(&Error) -> bool,
) -> Result<Found> {
    let chains = settings.iter().map(|own| own.probed(&Vec::from_iter(0..own.count())));
    let Some(chains) = chains.collect::<Option<Vec<_>>>() else { return Ok(Found::default()) };
    let (count, cost) =
        (chains.len() as u64, chains.iter().map(|own| step_cost(&own.process)).sum());
    let budget = request.budget(cost)?.saturating_sub(before.steps).saturating_mul(count);
    let mut ledger = Ledger::with_budget(*request, budget, driver);
    let screens = chains
        .iter()
        .map(|own| Screen::run(own, before.meeting / WARM_UP, &mut ledger))
        .collect::<Result<Vec<_>>>()?;

    let rare = (0..problem.places.len()).filter(|own| !problem.noiseless.contains(own)).filter_map(
        |estimand| {
            let outputs = read_by(problem, estimand);
            let ((setting, own), alone) =
                (locate(settings, &outputs)?, problem.only(&[estimand], &outputs));
            let (chain, screen) = (&chains[setting], screens[setting].as_ref()?);
            let columns = Vec::from_iter(own.iter().map(|&output| chain.outputs[output]));
            (!goal::goals(&alone, (&columns, &chain.ways), screen).is_empty())
                .then_some((estimand, setting, own, alone))
        },
    );
    let rare = Vec::from_iter(rare.take(MOST_TRIED));
    let (mut found, mut forgetting, mut planned) = (Found::default(), BTreeMap::new(), 0u64);
    for (index, (estimand, setting, outputs, alone)) in rare.iter().enumerate() {
        let forgetting = forgetting
            .entry(setting)
            .or_insert_with(|| ledger.rest(|own| Forgetting::of(&chains[*setting].process, own)));
        let (forgetting, Some(probed)) = (forgetting.as_ref(), settings[*setting].probed(outputs))
        else {
            continue;
        };
        let forgetting = match forgetting {
            Err(error) if is_fatal(error) => return Err(Piece::blame(&[*estimand], error.clone())),
            Err(_) => continue,
            Ok(own) => own,
        };
        // With a precision, what is common costs little beside an ensemble.
        let has_common = request.precision.is_none()
            && found.pieces.len() + rare.len() - index < problem.places.len();
        let room = ledger.left().saturating_sub(planned)
            / (rare.len() - index + usize::from(has_common)) as u64;
        let end = ledger.spent() + room;
        match (Designer { probed: &probed, problem: alone, forgetting, end }).run(&mut ledger)? {
            Verdict::Common => {}
            Verdict::Failed(cause) => found.causes.push((*estimand, cause)),
            Verdict::Split(tuned, design, steps) => {
                found.pieces.push(Piece {
                    estimands: vec![*estimand],
                    tuned: *tuned,
                    design: Some(design),
                });
                planned += steps;
            }
        }
    }
    Ok(Found { steps: ledger.spent() / count, planned: planned / count, ..found })
}

/// Runs a pilot's job of so many blocks, of about so many steps each.
fn run_blocks(
    ledger: &mut Ledger,
    (blocks, steps): (usize, u64),
    plan: &impl Serialize,
    run: impl Fn(usize, &mut Context) -> Result<Summary> + Sync,
) -> Result<Summary> {
    struct Blocks<F>(usize, u64, F);

    impl<F: Fn(usize, &mut Context) -> Result<Summary> + Sync> Work for Blocks<F> {
        fn blocks(&self) -> u64 {
            self.0 as u64
        }

        fn expected_steps(&self, _: u64) -> u64 {
            self.1
        }

        fn run(&self, block: u64, context: &mut Context) -> Result<Summary> {
            self.2(block as usize, context)
        }
    }

    ledger.run(Pilot::Splitting, &Blocks(blocks, steps, run), plan)
}
