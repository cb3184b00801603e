//! The time that a run was given, and the moments by which its parts must end.
//!
//! A clock never stops the pilots or the main job of the run itself, which would bias it.

use std::time::{Duration, Instant};

/// Nothing is given up within this long. A shorter time cannot tell a slow model from a busy machine.
const GRACE: Duration = Duration::from_secs(1);

/// An instant cannot be far beyond this.
const LONGEST: Duration = Duration::from_secs(1 << 32);

#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub time: Duration,
    /// So many processes share the pilots and the main job.
    pub processes: u32,
    start: Instant,
}

impl Allowance {
    /// That of a run which has spent so long.
    pub fn new(time: Duration, spent: Duration) -> Self {
        let now = Instant::now();
        Self { time: time.min(LONGEST), processes: 1, start: now.checked_sub(spent).unwrap_or(now) }
    }

    pub fn spent(&self) -> Duration {
        self.start.elapsed()
    }

    /// The same from now on.
    pub fn restarted(self) -> Self {
        Self { start: Instant::now(), ..self }
    }

    /// The moment to give something up, which is this many times the time after the start.
    pub fn deadline(&self, times: f64) -> Instant {
        self.start + self.time.max(GRACE).mul_f64(times)
    }
}
