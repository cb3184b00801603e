//! The plan of a run with splitting, and the solution that its main job gives.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::ensemble::{Design, bin_count};
use crate::algorithm::Tuning;
use crate::error::require;
use crate::estimands::{Layout, Parts, Solution};
use crate::job::{Simulated, Summary};
use crate::problem::{Pair, Problem};
use crate::summary::Cell;
use crate::time_average::Plan;
use crate::time_average::auto::{Tuned, WholePlan};
use crate::{Confidence, Error, Estimate, Report, Result, Warning};

/// Ensembles are sized to differ by about half of their mean. Where they differ by this many times it, a few carry the estimate.
const UNEVEN: f64 = 1.25;

/// A plan with what its pilots found. Saved files hold these names, and those of its parts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Split {
    /// Each estimand is in one. That of the common ones, if there are any, comes first.
    #[serde(rename = "splitting")]
    pub(super) pieces: Vec<Piece>,
    pub(super) seed: u64,
    /// How many settings share the steps of the ensembles. A sweep's steps are counted for one setting.
    pub(super) settings: u64,
    /// What all the pilots cost.
    pub pilot_steps: u64,
}

/// Some estimands, and the time average that gives them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Piece {
    /// In rising order.
    pub estimands: Vec<usize>,
    /// If it has a design, each of its runs is an ensemble.
    pub tuned: Tuned,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) design: Option<Design>,
}

/// A chain's plan of any kind, as it is saved.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "it is not that of a long-run average")]
#[allow(missing_docs)]
pub enum ChainPlan {
    Whole(WholePlan),
    Split(Split),
}

impl From<Plan> for ChainPlan {
    fn from(plan: Plan) -> Self {
        Self::Whole(WholePlan::Runs(plan))
    }
}

impl ChainPlan {
    /// The runs and their corrections. With splitting, they are those of the first piece.
    pub fn runs(&self) -> &Plan {
        match self {
            Self::Whole(own) => own.runs(),
            Self::Split(own) => own.pieces[0].tuned.parts().0,
        }
    }

    /// The same plan, as it is to run with no pilots, perhaps on another seed. It keeps their warnings.
    pub fn given(self, seed: Option<u64>, confidence: Confidence) -> Result<Self> {
        let mut split = match self {
            Self::Whole(plan) => {
                return Ok(Self::Whole(seed.into_iter().fold(plan, WholePlan::with_seed)));
            }
            Self::Split(split) => split,
        };
        require(!split.pieces.is_empty(), "the plan", "empty", "as a pilot wrote it")?;
        for findings in split.pieces.iter_mut().map(|own| own.tuned.findings_mut()) {
            (findings.confidence, findings.aim) = (confidence, None);
        }
        let seed = seed.unwrap_or(split.seed);
        Ok(Self::Split(Split::new(split.pieces, seed, split.settings, 0)))
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        match self {
            Self::Whole(own) => own.runs().seed,
            Self::Split(own) => own.seed,
        }
    }
}

impl Piece {
    /// If it has ensembles, their walkers and their bins.
    pub fn size(&self) -> Option<[u64; 2]> {
        self.design.as_ref().map(|own| [own.walkers, bin_count(&own.ladders)].map(|own| own as u64))
    }

    /// Those ensembles and their runs, as JSON.
    pub fn ensembles(&self) -> Option<Value> {
        let design = self.design.as_ref()?;
        Some(
            json!({ "walkers": design.walkers, "ladders": design.ladders, "runs": self.tuned.parts().0 }),
        )
    }

    /// The outputs of the whole problem that it has.
    pub(super) fn outputs(&self, problem: &Problem) -> Vec<usize> {
        match self.design {
            Some(_) => read_by(problem, self.estimands[0]),
            None => (0..problem.outputs).collect(),
        }
    }

    /// An error about one of its estimands, as one about the same estimand of the whole.
    pub(super) fn blame(estimands: &[usize], mut error: Error) -> Error {
        if let Some(own) = error.output_mut() {
            *own = estimands.get(*own).copied().unwrap_or(0);
        }
        error
    }

    /// The solution of its own problem, where its steps are to count so many times.
    fn solution(&self, problem: &Problem, simulated: &Simulated, scale: f64) -> Result<Solution> {
        let findings = self.tuned.findings(problem)?;
        let layout = Layout::new(problem, &findings.columns)?;
        let mut columns =
            self.tuned.read(&layout, simulated).map_err(|error| problem.blame(error))?;
        let offsets = self.design.iter().flat_map(|own| &own.offsets);
        for ((estimate, plain), offset) in
            columns.estimates.iter_mut().zip(&mut columns.details.plain).zip(offsets)
        {
            (estimate.value, plain.value) = (estimate.value + offset, plain.value + offset);
        }
        if self.design.is_some() {
            columns.steps = (scale * columns.steps as f64) as u64;
            // One step's weighted mean has a long tail whatever the measure, since now and then a heavy walker jumps far.
            columns.warnings.retain(|own| !matches!(own, Warning::HeavyTail { .. }));
            columns.warnings.extend(uneven(&layout, &simulated.summary));
        }
        Ok(findings.complete(
            problem,
            layout.read(columns, findings.confidence),
            &simulated.summary,
        ))
    }
}

/// The outputs that an estimand reads, in rising order.
pub(super) fn read_by(problem: &Problem, estimand: usize) -> Vec<usize> {
    let mut outputs = problem.outputs_of(estimand);
    outputs.sort_unstable();
    outputs.dedup();
    outputs
}

/// A warning for each of the main job's columns that rests on a mean which a few ensembles carry.
fn uneven(layout: &Layout, summary: &Summary) -> Vec<Warning> {
    let is_uneven = |&column: &usize| {
        let runs = summary.get(Cell::Runs, column);
        let (least, greatest) = runs.range();
        least * greatest >= 0.0 && runs.variance().sqrt() > UNEVEN * runs.mean().abs()
    };
    let mut columns = Vec::from_iter((0..layout.columns.count()).filter(is_uneven));
    if layout.problem.has_function() && !columns.is_empty() {
        columns = vec![0];
    }
    let cause = "a few of the ensembles carry most of the estimate";
    columns
        .into_iter()
        .map(|output| Warning::PoorSplitting { output, cause: cause.to_owned() })
        .collect()
}

impl Split {
    /// Each piece gets random numbers of its own, and the pilots' steps are counted once for all.
    pub(super) fn new(mut pieces: Vec<Piece>, seed: u64, settings: u64, pilot_steps: u64) -> Self {
        for (piece, number) in pieces.iter_mut().zip(0u64..) {
            piece.tuned.reseed(seed ^ number.wrapping_mul(0xd1b5_4a32_d192_ed03));
            piece.tuned.findings_mut().steps = 0;
        }
        Self { pieces, seed, settings, pilot_steps }
    }

    /// Its pieces.
    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// It may come from a file, so this runs before every use.
    pub(super) fn check(&self, problem: &Problem) -> Result<()> {
        let mut all =
            Vec::from_iter(self.pieces.iter().flat_map(|own| own.estimands.iter().copied()));
        all.sort_unstable();
        let is_sound = |piece: &Piece| {
            let count = piece.estimands.len();
            piece.estimands.is_sorted() && count > 0 && (piece.design.is_none() || count == 1)
        };
        if !all.into_iter().eq(0..problem.places.len()) || !self.pieces.iter().all(is_sound) {
            return Err(Error::foreign_tuning());
        }
        self.pieces.iter().flat_map(|own| &own.design).try_for_each(Design::check)
    }

    /// The same answers as a run's, from the summary of a main job that ran elsewhere.
    pub fn merge(&self, problem: &Problem, summary: &Summary) -> Result<Solution> {
        self.check(problem)?;
        let whole = |(piece, number): (&Piece, u32)| {
            let own = problem.only(&piece.estimands, &piece.outputs(problem));
            piece.tuned.whole(
                &Layout::new(&own, &piece.tuned.findings(&own)?.columns)?,
                &summary.part(number),
            )
        };
        self.solution(problem, &self.pieces.iter().zip(0..).map(whole).collect::<Result<Vec<_>>>()?)
    }

    /// The solution of the whole problem, from what each piece's job did.
    pub(super) fn solution(&self, problem: &Problem, simulated: &[Simulated]) -> Result<Solution> {
        let nothing = Estimate { value: f64::NAN, std_error: None, degrees_of_freedom: 0.0 };
        let estimates = vec![nothing; problem.places.len()];
        let details = Parts {
            plain: estimates.clone(),
            variance_reduction: vec![None; estimates.len()],
            ..Parts::default()
        };
        let mut all = Report { estimates, warnings: Vec::new(), steps: 0, pilot_steps: 0, details };
        let mut shared = Vec::new().into_iter();
        for (piece, simulated) in self.pieces.iter().zip(simulated) {
            let (own, estimands) =
                (problem.only(&piece.estimands, &piece.outputs(problem)), &piece.estimands);
            let scale = piece
                .size()
                .map_or(1.0, |[walkers, _]| walkers as f64 / self.settings.max(1) as f64);
            let solution = piece
                .solution(&own, simulated, scale)
                .map_err(|error| Piece::blame(estimands, error))?;
            let (parts, whole) = (solution.details, &mut all.details);
            for (index, &estimand) in estimands.iter().enumerate() {
                all.estimates[estimand] = solution.estimates[index];
                whole.plain[estimand] = parts.plain[index];
                whole.variance_reduction[estimand] = parts.variance_reduction[index];
            }
            whole.omitted.extend(parts.omitted.iter().map(|&own| estimands[own]));
            whole.rarest_regime = whole.rarest_regime.into_iter().chain(parts.rarest_regime).min();
            match piece.design {
                Some(_) => whole.split.extend(estimands),
                None => shared = parts.differences.into_iter(),
            }
            all.steps = all.steps.saturating_add(solution.steps);
            for warning in solution.warnings {
                let estimand = estimands[warning.output().unwrap_or(0)];
                let warning = warning.about(estimand);
                if !all.warnings.contains(&warning) {
                    all.warnings.push(warning);
                }
            }
        }
        // An ensemble shares no noise with any other run.
        let difference = |pair: &Pair| {
            let [from, to] = pair.map(|own| all.estimates[own]);
            let is_shared = !pair.iter().any(|own| all.details.split.contains(own));
            let apart = (to.plus(Estimate { value: -from.value, ..from }), Vec::new());
            is_shared.then(|| shared.next()).flatten().unwrap_or(apart)
        };
        all.details.differences = Vec::from_iter(problem.pairs.iter().map(difference));
        Ok(all.after_pilot(self.pilot_steps))
    }
}
