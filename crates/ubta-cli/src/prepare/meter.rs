//! A driver that watches a trial run.

use std::cell::Cell;
use std::time::Instant;

use ubta_core::job::{Job, Stage, Summary};
use ubta_core::{Driver, Error, Result};

#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub steps: u64,
    pub seconds: f64,
}

/// Counts and times the jobs that it passes on.
pub struct Meter<'a> {
    inner: &'a dyn Driver,
    only: Option<Stage>,
    declined: Cell<bool>,
    first_pilot: Cell<Reading>,
    rest: Cell<Reading>,
}

impl<'a> Meter<'a> {
    pub fn new(inner: &'a dyn Driver) -> Self {
        let (declined, first_pilot, rest) = Default::default();
        Self { inner, only: None, declined, first_pilot, rest }
    }

    /// One that ends the estimator at its first job of any other stage.
    pub fn only(stage: Stage, inner: &'a dyn Driver) -> Self {
        Self { only: Some(stage), ..Self::new(inner) }
    }

    pub fn has_declined(&self) -> bool {
        self.declined.get()
    }

    /// The pilot that waits for copies to come together, which runs on one thread.
    pub fn first_pilot(&self) -> Reading {
        self.first_pilot.get()
    }

    pub fn rest(&self) -> Reading {
        self.rest.get()
    }
}

impl Driver for Meter<'_> {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        if self.only.is_some_and(|stage| stage != job.stage()) {
            self.declined.set(true);
            return Err(Error::Cancelled);
        }
        let start = Instant::now();
        let summary = self.inner.run(job)?;
        let reading = if job.stage() == Stage::Pilot(0) { &self.first_pilot } else { &self.rest };
        reading.update(|Reading { steps, seconds }| Reading {
            steps: steps + summary.steps(),
            seconds: seconds + start.elapsed().as_secs_f64(),
        });
        Ok(summary)
    }
}
