//! A model file with its settings, ready to run.

use std::path::Path;
use std::time::{Duration, Instant};

use ubta_core::Request;
use ubta_core::solve::ChainPlan;
use ubta_modelfile::ModelFile;
use ubta_parallel::{Checkpoint, Part, Threads};

use crate::advice::Advising;
use crate::allowance::Allowance;
use crate::cluster::{self, Work, saved};
use crate::data_error;
use crate::draws::Draws;
use crate::error::{Error, Result};
use crate::outcome::Outcome;
use crate::prepare::Prepared;
use crate::profile::{Profile, bias_profile};
use crate::settings::{DataError, Settings};
use crate::study::Estimator;

/// The work that a report's bias profile gets, in steps of a simple chain.
const PROFILE_WORK: u64 = 1 << 26;

/// A slow chain gets this many of its pilot's windows instead.
const PROFILE_WINDOWS: u64 = 2048;

/// Estimates every measure of a model file, on all cores. This is `ubta run`.
///
/// # Errors
///
/// If the model or the settings are not valid, or no estimate could be trusted.
pub fn run(file: &ModelFile, settings: &Settings) -> Result<Outcome> {
    let threads = Threads::all();
    Simulation::new(file, settings, &threads)?.run(&threads)
}

/// A model file with its data read and its settings checked. It is [`run`] for those who need to choose the
/// threads, follow progress, cancel, split the work into shards or save the plan.
#[derive(Debug)]
pub struct Simulation {
    prepared: Prepared,
    file: ModelFile,
    settings: Settings,
    /// How long it took to prepare, which counts toward any time.
    spent: Duration,
}

impl Simulation {
    /// Builds the model at every setting. The threads get only the trials that a sweep, a time or
    /// [`Settings::optimal_share`] needs.
    ///
    /// # Errors
    ///
    /// If the model, the settings, a saved plan or a checkpoint is not valid, no setting of a sweep can run,
    /// the time is too short, or the threads are cancelled.
    pub fn new(file: &ModelFile, settings: &Settings, threads: &Threads) -> Result<Self> {
        Self::shared(file, settings, 1, threads)
    }

    /// The same, for this many processes that each have such threads.
    fn shared(
        file: &ModelFile,
        settings: &Settings,
        processes: u32,
        threads: &Threads,
    ) -> Result<Self> {
        let start = Instant::now();
        settings.check_for_table(file, false)?;
        let estimator = settings.estimator()?;
        let earlier = settings.checkpoint.as_ref().filter(|path| path.exists());
        let earlier = earlier.map(Checkpoint::saved_run).transpose().map_err(cluster::unusable)?;
        let (file, grid) = &saved::as_saved(file, settings, earlier.as_ref(), threads)?;
        let prepared = if let Some(path) = &settings.plan {
            let mut prepared = Prepared::untried(grid, estimator)?;
            let plan: ChainPlan = ubta_parallel::load_plan(path, saved::model(&prepared))?;
            let (plan, confidence) =
                (plan.given(settings.seed, settings.confidence)?, settings.confidence);
            prepared.study.method = Estimator::Fixed { name: "plan".to_owned(), plan, confidence };
            prepared
        } else if let Some(study) = earlier.and_then(|earlier| earlier.notes()) {
            // If it is another run's, the checkpoint is refused as it is opened.
            Prepared::like(grid, study)?
        } else {
            let mut allowance = settings.time.map(|time| Allowance::new(time, start.elapsed()));
            allowance.iter_mut().for_each(|own| own.processes = processes);
            cluster::saving_trials(grid, settings, threads, |saving| {
                Prepared::settle(grid, settings, allowance, (threads, saving))
            })?
        };
        Ok(Self {
            prepared,
            file: file.clone(),
            settings: settings.clone(),
            spent: start.elapsed(),
        })
    }

    /// What is left of any time, for a run that starts now.
    fn allowance(&self) -> Option<Allowance> {
        self.settings.time.map(|time| Allowance::new(time, self.spent))
    }

    fn advised(&self, error: Error, threads: &Threads) -> Error {
        self.prepared.advised(error, Advising::new(self.settings.time, threads))
    }

    fn on<'a>(&'a self, threads: &'a Threads) -> Work<'a> {
        Work { prepared: &self.prepared, settings: &self.settings, engine: threads }
    }

    /// Runs the pilots, the plan that they choose, and any resamples of the data. A run that is cancelled late gives a
    /// [partial](Outcome::is_partial) outcome.
    ///
    /// # Errors
    ///
    /// If no estimate could be trusted, the checkpoint cannot be used, or the run is cancelled early.
    pub fn run(&self, threads: &Threads) -> Result<Outcome> {
        let allowance = self.allowance();
        self.completed(self.on(threads).run(|saved| saved), allowance, threads)
    }

    /// Adds the advice and the data's error. They take a moment, and so are neither saved nor shared among ranks.
    fn completed(
        &self,
        result: Result<Outcome>,
        allowance: Option<Allowance>,
        threads: &Threads,
    ) -> Result<Outcome> {
        let mut outcome = result.map_err(|error| self.advised(error, threads))?;
        outcome.folder = self.file.unnamed_folder();
        self.settings.time.into_iter().for_each(|time| outcome.advise_in_time(time));
        if self.settings.data_error == DataError::Auto {
            data_error::add(&mut outcome, &self.file, &self.prepared.models, allowance, threads)?;
        }
        Ok(outcome)
    }

    /// Does one part of the run, and writes it to `path`. [`merge`](crate::merge) gives the outcome.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run), if the path cannot be written, and if the settings give a time.
    pub fn run_shard(&self, part: Part, path: impl AsRef<Path>, threads: &Threads) -> Result<()> {
        self.settings.check_for_shards()?;
        self.on(threads)
            .run_shard(part, path.as_ref())
            .map_err(|error| self.advised(error, threads))
    }

    /// Shares a run among the ranks of an MPI job, each of which must call this. Only rank 0 gets an outcome or
    /// an error, since `mpirun` answers a failure by killing rank 0 before that has said why.
    ///
    /// `file` is told whether this is rank 0.
    #[cfg(feature = "mpi")]
    #[doc(hidden)]
    pub fn run_on_ranks(
        file: impl FnOnce(bool) -> Result<ModelFile>,
        settings: &Settings,
        threads: &Threads,
    ) -> Result<Option<(Self, Outcome)>> {
        let mpi = ubta_parallel::Mpi::join(threads.clone())?;
        let leads = mpi.rank() == 0;
        let result = if leads {
            file(leads).and_then(|file| {
                let simulation = Self::shared(&file, settings, mpi.size() as u32, threads)?;
                let allowance = simulation.allowance();
                let outcome = cluster::ranks::lead(&simulation.prepared, settings, &mpi);
                let outcome = simulation.completed(outcome, allowance, threads)?;
                Ok(Some((simulation, outcome)))
            })
        } else {
            cluster::ranks::help(file(leads), settings, &mpi).map(|()| None)
        };
        if let Err(error) = &result {
            mpi.fail(error);
        }
        if leads { result } else { Ok(None) }
    }

    /// Writes the plan of one of this simulation's outcomes, for [`Settings::plan`].
    ///
    /// # Errors
    ///
    /// If this is a sweep, or the path cannot be written or holds something other than a plan.
    pub fn save_plan(&self, outcome: &Outcome, path: impl AsRef<Path>) -> Result<()> {
        match &outcome.plan.runs {
            Some(plan) if !self.prepared.study.is_sweep() => {
                ubta_parallel::save_plan(path, saved::model(&self.prepared), plan)
                    .map_err(|error| Error::unwritten(error.to_string()))
            }
            _ => Err(Error::usage("only the plan of a single chain can be saved")),
        }
    }

    /// Draws from the posterior of one of this simulation's outcomes. The same outcome always gets the same.
    ///
    /// # Errors
    ///
    /// If the model is no posterior, this is a sweep, or the threads are cancelled.
    pub fn draws(&self, outcome: &Outcome, threads: &Threads) -> Result<Draws> {
        Draws::new(&self.prepared.models, outcome, threads)
    }

    /// The bias profile of the first case that ran, at a size that suits a report. Only a chain has one.
    #[doc(hidden)]
    pub fn profile_for_report(&self, outcome: &Outcome, threads: &Threads) -> Result<Profile> {
        let (model, method) = (&self.prepared.models[0], &outcome.study.method);
        let mut request =
            Request::default().with_seed(method.seed()).with_confidence(method.confidence());
        let mut steps = PROFILE_WORK / model.process().step_cost().max(1);
        if let (Estimator::Auto(own), Some(plan)) = (method, &outcome.plan.runs)
            && let Some(correction) = &plan.runs().correction
        {
            request.pilot_limit = own.pilot_limit;
            steps = steps.max(correction.lag.saturating_mul(PROFILE_WINDOWS));
        }
        bias_profile(model, &request.with_steps(steps), threads)
    }
}
