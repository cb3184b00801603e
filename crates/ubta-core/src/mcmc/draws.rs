//! Plain chains past their burn-in, whose points are taken at intervals. They place quantiles, look for rare terms, and are
//! the draws that a user may ask for. Nothing removes their bias.

use std::sync::atomic::AtomicBool;

use super::choice::walk;
use super::hamiltonian::Kernel;
use super::{CoupledKernel, Density, Survey};
use crate::job::{Context, Purpose};
use crate::means::row;
use crate::pilot::Pilot;
use crate::{Driver, Error, Isa, Result};

/// A pilot takes this many points in each stretch as long as the burn-in, and a user gets the second.
const POINTS_A_BURN_IN: u64 = 16;
const DRAWS_A_BURN_IN: u64 = 8;

/// Gives the next point of each of some chains: a row of at least as many lanes for each variable.
pub(super) type Thinned<'a> = Box<dyn FnMut(&mut Context) -> Result<Vec<f64>> + 'a>;

/// Takes points with so many variables one lane at a time. `fill` gets each, and fills its numbers.
pub(super) fn by_lane(
    dimension: usize,
    points: &[f64],
    values: &mut [f64],
    fill: impl Fn(&[f64], &mut [f64]),
) {
    let lanes = points.len() / dimension;
    let mut own = vec![0.0; values.len() / lanes];
    for lane in 0..lanes {
        fill(&Vec::from_iter(points[lane..].iter().step_by(lanes).copied()), &mut own);
        row(values, lanes, lane).zip(&own).for_each(|(to, from)| *to = *from);
    }
}

impl Survey {
    /// The transitions from one point to the next.
    pub(super) fn stride(&self) -> u64 {
        self.schedule.burn_in.div_ceil(POINTS_A_BURN_IN)
    }

    /// The steps of one transition.
    pub(super) fn steps_each(&self) -> u64 {
        self.hamiltonian.as_ref().map_or(1, |own| own.gradients())
    }

    /// Its Hamiltonian kernel, if it has one.
    pub(super) fn kernel<'a>(&self, target: &'a dyn Density) -> Result<Option<Kernel<'a>>> {
        let kernel = |own| {
            Kernel::new(target.gradient().ok_or_else(Error::foreign_tuning)?, own, &self.starts)
        };
        self.hamiltonian.as_ref().map(kernel).transpose()
    }

    /// So many chains, whose points are this many transitions apart.
    pub(super) fn thinned<'a>(
        &'a self,
        target: &'a dyn Density,
        (count, stride): (usize, u64),
        context: &mut Context,
    ) -> Result<Thinned<'a>> {
        type Advance<'a> = Box<dyn FnMut(u64, &mut Context) -> Result<Vec<f64>> + 'a>;
        let mut advance: Advance = match self.kernel(target)? {
            Some(kernel) => Box::new(kernel.plain(count, context.stream())),
            None => {
                let walk = walk(target)?.surveyed(self)?;
                let chains = (0..count).map(|_| walk.start(context.stream()));
                let mut chains = chains.collect::<Result<Vec<_>>>()?;
                Box::new(move |steps, context| {
                    let mut points = vec![0.0; count * target.start().len()];
                    for (lane, chain) in chains.iter_mut().enumerate() {
                        (0..steps).try_for_each(|_| {
                            walk.step(chain, context.stream()).and(context.spend(1))
                        })?;
                        row(&mut points, count, lane)
                            .zip(chain.iter())
                            .for_each(|(to, from)| *to = *from);
                    }
                    Ok(points)
                })
            }
        };
        advance(self.schedule.burn_in, context)?;
        Ok(Box::new(move |context| advance(stride, context)))
    }

    /// So many draws of so many chains, by variable, then by chain, and then in order.
    ///
    /// # Errors
    ///
    /// Those of the sampler, and if the driver is cancelled.
    pub fn draws(
        &self,
        target: &dyn Density,
        [chains, draws]: [usize; 2],
        seed: u64,
        driver: &dyn Driver,
    ) -> Result<Vec<Vec<f64>>> {
        let (key, never) =
            (Pilot::Draws.stage(0).key(seed, Purpose::Block), AtomicBool::new(false));
        let context = &mut Context::new(key, 0, Isa::best(), &never, false);
        let stride = self.schedule.burn_in.div_ceil(DRAWS_A_BURN_IN);
        let mut next = self.thinned(target, (chains, stride), context)?;
        let mut all = vec![vec![0.0; chains * draws]; target.start().len()];
        for draw in 0..draws {
            let points = driver.check_cancelled().and_then(|()| next(context))?;
            let rows = points.chunks(points.len() / all.len());
            for (to, from) in all.iter_mut().zip(rows) {
                row(to, draws, draw).zip(from).for_each(|(to, from)| *to = *from);
            }
        }
        Ok(all)
    }
}
