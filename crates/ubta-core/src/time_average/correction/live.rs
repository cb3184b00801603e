//! Runs coupled pairs on lanes, and drops those that have met.

use rand::RngExt;

use crate::job::Context;
use crate::time_average::walker::{BOTH, Walker};
use crate::{Buffer, Result, Side};

/// Pairs are compared after this many steps, or after each tile if that is longer.
const COMPARE_EVERY: u64 = 8;

/// Lanes are dropped in multiples of this, so that the rest still fill whole vectors.
const VECTOR: usize = 8;

/// The pairs that are still running.
pub(super) struct Live<'a> {
    walker: Walker<'a>,
    /// How many lanes there were at first.
    count: usize,
    /// For each lane still running, its place among those.
    owners: Vec<usize>,
    /// The differences not yet handed to their owners: a row of lanes for each output.
    sums: Buffer,
    keep: Vec<bool>,
}

impl<'a> Live<'a> {
    pub(super) fn new(walker: Walker<'a>, outputs: usize) -> Self {
        let width = walker.width();
        let sums = Buffer::filled(outputs * width, 0.0);
        Self { walker, count: width, owners: (0..width).collect(), sums, keep: vec![true; width] }
    }

    /// Moves every pair `steps` on, or until it meets, and adds up f(leader) − f(follower) in `differences`.
    pub(super) fn advance(
        &mut self,
        mut steps: u64,
        mut differences: Option<&mut [f64]>,
        context: &mut Context,
    ) -> Result<()> {
        let mut since_compared = 0;
        while steps > 0 && !self.owners.is_empty() {
            let taken = self.walker.tile(BOTH, steps, differences.is_some(), context)?;
            if differences.is_some() {
                self.add_tile(context);
            }
            steps -= taken;
            since_compared += taken;
            if self.walker.has_noise_left() {
                continue;
            }
            let shrink = since_compared >= COMPARE_EVERY && self.mark_met();
            if let Some(differences) = differences.as_mut().filter(|_| shrink || steps == 0) {
                self.hand_over(differences);
            }
            if shrink {
                // Two infinite states compare equal, and must not pass for a meeting.
                self.walker.check(BOTH)?;
                self.retain();
            }
            if since_compared >= COMPARE_EVERY {
                since_compared = 0;
            }
        }
        Ok(())
    }

    fn add_tile(&mut self, context: &Context) {
        let width = self.owners.len();
        let columns = self.walker.columns(Side::Leader).zip(self.walker.columns(Side::Follower));
        for (sums, (leaders, followers)) in self.sums.chunks_mut(width).zip(columns) {
            context.isa().run(
                #[inline(always)]
                move || add_differences(sums, leaders, followers),
            );
        }
    }

    fn hand_over(&mut self, differences: &mut [f64]) {
        if self.walker.is_controlled() {
            // Each side is added up alone, so that a pair which has met adds exactly 0.
            let [leaders, followers] = [Side::Leader, Side::Follower].map(|side| {
                let mut totals = vec![0.0; self.sums.len()];
                self.walker.add_controls(side, &mut totals);
                totals
            });
            add_differences(&mut self.sums, &leaders, &followers);
        }
        let rows = differences
            .chunks_exact_mut(self.count)
            .zip(self.sums.chunks_exact_mut(self.owners.len()));
        for (differences, sums) in rows {
            for (&owner, sum) in self.owners.iter().zip(sums) {
                differences[owner] += std::mem::take(sum);
            }
        }
    }

    /// Marks the lanes to keep, and says whether dropping the others is worth its cost. A pair that has
    /// met adds only zeros, so it may stay on to fill a vector.
    fn mark_met(&mut self) -> bool {
        self.walker.lanes().compare(&mut self.keep);
        let width = self.keep.len();
        let apart = width - self.keep.iter().map(|&equal| usize::from(equal)).sum::<usize>();
        let wanted = if apart < VECTOR / 2 { apart } else { apart.next_multiple_of(VECTOR) };
        if wanted > width - width.div_ceil(4) {
            return false;
        }
        let mut fillers = wanted - apart;
        for keep in &mut self.keep {
            let filler = *keep & (fillers > 0);
            fillers -= usize::from(filler);
            *keep = !*keep | filler;
        }
        true
    }

    /// Whether any pair is still running.
    pub(super) fn any(&self) -> bool {
        !self.owners.is_empty()
    }

    /// Fails if a state is not finite.
    pub(super) fn check(&mut self) -> Result<()> {
        if self.any() { self.walker.check(BOTH) } else { Ok(()) }
    }

    /// Drops each pair with probability ½.
    pub(super) fn toss_coins(&mut self, context: &mut Context) -> Result<()> {
        self.check()?;
        self.keep.fill_with(|| context.choices.random());
        self.retain();
        Ok(())
    }

    /// Drops the lanes not marked. Their sums must have been handed over.
    fn retain(&mut self) {
        self.walker.retain(&self.keep);
        let outputs = self.sums.len() / self.owners.len();
        let mut kept = 0;
        for (lane, &keep) in self.keep.iter().enumerate() {
            self.owners[kept] = self.owners[lane];
            kept += usize::from(keep);
        }
        self.owners.truncate(kept);
        self.keep.truncate(kept);
        self.sums.set_len(outputs * kept).fill(0.0);
    }
}

#[inline(always)]
fn add_differences(sums: &mut [f64], leaders: &[f64], followers: &[f64]) {
    for (leaders, followers) in leaders.chunks(sums.len()).zip(followers.chunks(sums.len())) {
        for (sum, (leader, follower)) in sums.iter_mut().zip(leaders.iter().zip(followers)) {
            *sum += leader - follower;
        }
    }
}
