//! The settings of a sweep as one source or routine, on common random numbers.

use crate::Result;
use crate::job::Context;
use crate::means::Routine;
use crate::multilevel::{Fall, LevelSource};

/// Its outputs are those of its members, one after another. A step is a step of each.
pub(super) struct SideBySide<T: ?Sized>(pub(super) Vec<Box<T>>);

impl LevelSource for SideBySide<dyn LevelSource + '_> {
    fn outputs(&self) -> usize {
        self.0.iter().map(|member| member.outputs()).sum()
    }

    fn cost(&self, level: u32) -> Option<u64> {
        self.0.iter().try_fold(0, |most, member| Some(member.cost(level)?.max(most)))
    }

    fn sample(
        &self,
        level: u32,
        count: usize,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()> {
        let mut first = 0;
        context.on_common_noise(&self.0, |member, context| {
            let own = &mut values[first * count..][..member.outputs() * count];
            member.sample(level, count, context, own).map_err(|error| error.after(first))?;
            first += member.outputs();
            Ok(())
        })
    }

    fn step_cost(&self) -> u64 {
        self.0.iter().map(|member| member.step_cost()).sum()
    }

    fn takes_points(&self) -> bool {
        self.0.iter().all(|member| member.takes_points())
    }

    fn fall(&self) -> Fall {
        self.0.iter().map(|member| member.fall()).min().unwrap_or(Fall::Unknown)
    }
}

impl Routine for SideBySide<dyn Routine + '_> {
    fn outputs(&self) -> usize {
        self.0.iter().map(|member| member.outputs()).sum()
    }

    fn cost(&self) -> u64 {
        self.0.iter().map(|member| member.cost()).fold(0, u64::saturating_add) / self.0.len() as u64
    }

    /// Members use different amounts of noise, so they are put back in step for each value, or each row of lanes.
    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        let (lanes, mut drawn) =
            (self.0.iter().map(|own| own.lanes()).min().unwrap_or(1), Vec::new());
        if let ([only], 2..) = (&self.0[..], lanes) {
            return only.sample(count, context, values);
        }
        for index in (0..count).step_by(lanes) {
            let (mut first, len) = (0, lanes.min(count - index));
            drawn.clear();
            drawn.resize(self.outputs() * len, 0.0);
            context.on_common_noise(&self.0, |member, context| {
                let own = &mut drawn[first * len..][..member.outputs() * len];
                member.sample(len, context, own).map_err(|error| error.after(first))?;
                first += member.outputs();
                Ok(())
            })?;
            for (to, from) in values.chunks_mut(count).zip(drawn.chunks(len)) {
                to[index..][..len].copy_from_slice(from);
            }
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.0.iter().map(|member| member.step_cost()).sum()
    }

    fn multiple(&self) -> u64 {
        self.0.iter().map(|member| member.multiple()).min().unwrap_or(1)
    }
}
