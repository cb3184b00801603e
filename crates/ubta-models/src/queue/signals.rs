//! What a queue with several servers, or with limits, shows for its control variates.

use std::sync::Arc;

use ubta_core::{NoiseLaw, Source, math};

use super::Queue;
use crate::noise::{self, Derived};

/// The total work, the wait on offer, and the work of the less busy half of the servers. A long job holds up one
/// server only, so the total overrates it. With a waiting room, the number waiting follows these.
pub(super) const OF_WORK: usize = 3;

/// What each step of a tile had.
pub(super) struct Steps<'a> {
    pub(super) offered: &'a [f64],
    pub(super) services: &'a [f64],
    pub(super) interarrivals: &'a [f64],
    /// Empty where nobody gives up.
    pub(super) patiences: &'a [f64],
    /// 1 where the customer was served and 0 where not. It is empty where everybody is.
    pub(super) served: &'a [f64],
}

impl Queue {
    pub(super) fn features(&self) -> usize {
        OF_WORK + usize::from(self.waiting_room.is_some_and(|room| room > 0))
    }

    /// Its noise is the net work that a step adds, the service, the interarrival time, and then what patience decides.
    pub(super) fn source(&self) -> Source {
        let (service, arrivals, servers) = (&self.service, &self.arrivals, self.servers as f64);
        let net = noise::net_work(service.clone(), arrivals.clone(), servers);
        let net: Arc<dyn NoiseLaw> = match self.is_limited() {
            // Its variance depends on the chance of being served.
            true => Arc::new(Derived {
                variance: f64::NAN,
                mean: 0.0,
                tail_index: net.tail_index,
                atoms: net.atoms,
            }),
            false => Arc::new(net),
        };
        let mut noise = vec![net, Arc::new(service.clone()), Arc::new(arrivals.clone())];
        match &self.patience {
            Some(patience) if patience.phases().is_empty() => {
                noise.push(Arc::new(patience.clone()))
            }
            Some(_) => noise.extend([noise::mild(), noise::mild()]),
            None => {}
        }
        let patient = if self.patience.is_some() { 1.0 } else { 0.0 };
        Source {
            features: self.features(),
            noise,
            step_time: 3.0 + patient + (servers + self.usual_line() as f64) / 8.0,
            showing_time: 0.3 + patient + servers / 24.0,
        }
    }

    /// Fills a column for each noise variable of [`source`](Self::source).
    #[inline(always)]
    pub(super) fn show_noise(&self, steps: &Steps, columns: &mut [f64]) {
        let Steps { offered, services, interarrivals, patiences, served } = *steps;
        let (len, servers) = (services.len(), self.servers as f64);
        let (service, gap) = (self.service.mean(), self.arrivals.mean());
        let (net, rest) = columns.split_at_mut(len);
        net.iter_mut().zip(services).for_each(|(net, own)| *net = own - service);
        // Whether a customer is served does not depend on its own service time.
        net.iter_mut().zip(served).for_each(|(net, served)| *net *= served);
        net.iter_mut().zip(interarrivals).for_each(|(net, own)| *net -= servers * (own - gap));
        rest[..len].copy_from_slice(services);
        rest[len..][..len].copy_from_slice(interarrivals);

        let (Some(patience), rest) = (&self.patience, &mut rest[2 * len..]) else { return };
        if patience.phases().is_empty() {
            return rest.copy_from_slice(patiences);
        }
        // Given the wait on offer, the chance of giving up and the mean of the wait are known.
        let (gives_up, waits) = rest.split_at_mut(len);
        let lanes = gives_up.iter_mut().zip(&mut *waits).zip(offered.iter().zip(patiences));
        for ((gives_up, wait), (&offered, &patience)) in lanes {
            (*gives_up, *wait) = if offered > patience { (1.0, patience) } else { (0.0, offered) };
        }
        for &(share, mean) in patience.phases() {
            let rate = 1.0 / mean;
            for ((gives_up, wait), offered) in gives_up.iter_mut().zip(&mut *waits).zip(offered) {
                let chance = -share * math::exp_m1(-rate * offered);
                *gives_up -= chance;
                *wait -= mean * chance;
            }
        }
    }
}

/// Writes a row of lanes at the start of each column of the work's features, which is `len` long.
#[inline(always)]
pub(super) fn sum_up(work: &[f64], width: usize, (columns, len): (&mut [f64], usize)) {
    let whole = width - width % 16;
    for lane in (0..whole).step_by(16) {
        sum_up_lanes::<16>(&work[lane..], width, (&mut columns[lane..], len));
    }
    for lane in whole..width {
        sum_up_lanes::<1>(&work[lane..], width, (&mut columns[lane..], len));
    }
}

#[inline(always)]
fn sum_up_lanes<const N: usize>(work: &[f64], width: usize, (columns, len): (&mut [f64], usize)) {
    let (servers, mut total) = (work.len().div_ceil(width), [0.0; N]);
    for (column, rows) in [(2, 0..servers.div_ceil(2)), (0, servers.div_ceil(2)..servers)] {
        for row in rows {
            let row = &work[row * width..][..N];
            total = std::array::from_fn(|lane| total[lane] + row[lane]);
        }
        columns[column * len..][..N].copy_from_slice(&total);
    }
    columns[len..][..N].copy_from_slice(&work[..N]);
}
