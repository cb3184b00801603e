//! The search for modes that the start does not lead to.

use super::adapt::{Adaptation, CHAINS, Room, median};
use super::chains::{Chains, lane};
use crate::job::Context;
use crate::mcmc::survey::{NEGLIGIBLE, REACHES};
use crate::mcmc::valleys::{PLACES, VALLEY};
use crate::{Error, Result};

/// Scouts take at least so many transitions.
const LEAST: u64 = 10;

/// Two modes are apart if some variable's centres differ by this many times the sum of its standard deviations.
const APART: f64 = 4.0;

impl<'a> Adaptation<'a> {
    /// Chains in another mode that counts, if scouts find one, with the variable in which it differs most.
    pub(super) fn scout(&self, room: Room, context: &mut Context) -> Result<Option<(Self, usize)>> {
        let (home, mut scouts) = (&self.chains, self.clone());
        (scouts.chains, scouts.transition.is_tolerant) = (self.far_off(context), true);
        scouts.max_leaps = self.transition.leaps.min(8) as f64;
        scouts.round(self.window(0).clamp(LEAST, 4 * LEAST), None, context)?;
        let (ends, dimension) = (&scouts.chains, self.whitening.metric.centre.len() as f64);
        let least = median(&home.log_density) - NEGLIGIBLE - dimension.sqrt();
        let is_far = |&own: &usize| {
            let squares = lane(&ends.whitened, CHAINS, own).map(|z| z * z).sum::<f64>();
            ends.log_density[own] > least
                && squares > 4.0 * dimension + 16.0
                && (0..2).all(|other| self.has_valley([(ends, own), (home, other)], context))
        };
        let higher = |&a: &usize, &b: &usize| ends.log_density[a].total_cmp(&ends.log_density[b]);
        let Some(best) = (0..CHAINS).filter(is_far).max_by(higher) else { return Ok(None) };

        // A scout may only be slow to come home along a curved ridge.
        let settled =
            Self::new(self.target, &ends.point(best), room, context).and_then(|mut own| {
                own.transition.is_tolerant = true;
                own.settle(context).map(|()| own)
            });
        let mut other = match settled {
            Err(Error::Gradient { .. } | Error::LogDensity { .. }) => return Ok(None),
            settled => settled?,
        };
        other.transition.is_tolerant = false;
        let [ours, theirs] = [self, &other].map(|own| own.whitening.metric.deviations());
        let gap = |at: usize| (self.middle(at) - other.middle(at)).abs() / (ours[at] + theirs[at]);
        let widest = (0..ours.len()).max_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
        let counts = gap(widest) > APART && other.mass() > self.mass() - NEGLIGIBLE;
        Ok(counts.then_some((other, widest)))
    }

    /// The chains' median of a variable.
    pub(super) fn middle(&self, variable: usize) -> f64 {
        median(&self.chains.points[variable * CHAINS..][..CHAINS])
    }

    /// About the logarithm of the mass of the mode that the chains are in.
    pub(super) fn mass(&self) -> f64 {
        median(&self.chains.log_density) + self.whitening.metric.log_volume()
    }

    /// Chains at the mirror image about zero, and in pairs on both sides at each of the reaches.
    fn far_off(&self, context: &mut Context) -> Chains {
        let metric = &self.whitening.metric;
        let mut starts = metric.whiten(&[metric.centre.iter().map(|x| -x).collect()]);
        for reach in REACHES.into_iter().cycle().take(CHAINS / 2) {
            let length = 2.0 * reach / (metric.centre.len() as f64).sqrt();
            let point =
                Vec::from_iter(metric.centre.iter().map(|_| length * context.stream().normal()));
            starts.extend([point.iter().map(|z| -z).collect(), point]);
        }
        let mut far = Chains::at(self.landscape(context), &starts[..CHAINS]);
        let is_lost = |own| far.require_finite(self.target, own).is_err();
        let lost = Vec::from_iter((0..CHAINS).map(is_lost));
        far.take(&self.chains, &lost, context.isa());
        far
    }

    fn has_valley(&self, ends: [(&Chains, usize); 2], context: &Context) -> bool {
        let shares = Vec::from_iter((0..PLACES).map(|own| f64::from(own) / f64::from(PLACES)));
        let lower = ends.map(|(own, at)| own.log_density[at]).into_iter().fold(f64::MAX, f64::min);
        self.landscape(context).between(ends, &shares).iter().any(|&own| own < lower - VALLEY)
    }
}
