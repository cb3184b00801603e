//! The regressors of the control variates of a queue with several servers, or with limits.

use std::sync::Arc;

use ubta_core::{NoiseDistribution, Source, math};

use super::Queue;
use crate::noise;

/// The servers give so many features, of which the second is the wait on offer. With a waiting room, the number waiting
/// follows these.
pub(super) const OF_WORK: usize = 3;

/// The draws and outcomes of a tile, each with a row of lanes for each step.
pub(super) struct Steps<'a> {
    pub(super) offered: &'a [f64],
    pub(super) services: &'a [f64],
    pub(super) interarrivals: &'a [f64],
    /// Empty where nobody gives up.
    pub(super) patiences: &'a [f64],
    /// 1 where the customer was served and 0 where not. It is empty where everybody is.
    pub(super) served: &'a [f64],
    /// How long the queue stayed full once the customer had come. It is empty unless the queue foresees blocking.
    pub(super) full: &'a [f64],
}

impl Queue {
    pub(super) fn features(&self) -> usize {
        OF_WORK + usize::from(self.counts_places())
    }

    /// Its noise is the net work that a step adds, the service, the interarrival time, and then what patience and the
    /// room decide.
    pub(super) fn source(&self) -> Source {
        let (service, arrivals, servers) = (&self.service, &self.arrivals, self.servers as f64);
        let mut net = noise::net_work(service.clone(), arrivals.clone(), servers);
        if self.is_limited() {
            // Its variance depends on the chance of being served.
            net.variance = f64::NAN;
        }
        let mut noise: Vec<Arc<dyn NoiseDistribution>> =
            vec![Arc::new(net), Arc::new(service.clone()), Arc::new(arrivals.clone())];
        match &self.patience {
            Some(patience) if patience.phases().is_empty() => {
                noise.push(Arc::new(patience.clone()))
            }
            Some(_) => noise.extend([noise::light_tailed(), noise::light_tailed()]),
            None => {}
        }
        noise.extend(self.foresees_blocking().then(noise::light_tailed));
        let patient = if self.patience.is_some() { 1.0 } else { 0.0 };
        Source {
            features: self.features(),
            noise,
            step_time: 3.0 + patient + (self.as_if_sorted() + self.usual_line()) as f64 / 8.0,
            recording_time: 0.3
                + patient
                + f64::from(self.foresees_blocking())
                + self.as_if_sorted() as f64 / 24.0,
        }
    }

    /// Fills a column for each noise variable of [`source`](Self::source).
    #[inline(always)]
    pub(super) fn write_noise(&self, steps: &Steps, columns: &mut [f64]) {
        let Steps { offered, services, interarrivals, patiences, served, full } = *steps;
        let (len, servers) = (services.len(), self.servers as f64);
        let (service, gap) = (self.service.mean(), self.arrivals.mean());
        let (net, rest) = columns.split_at_mut(len);
        net.iter_mut().zip(services).for_each(|(net, own)| *net = own - service);
        // Whether a customer is served does not depend on its own service time.
        net.iter_mut().zip(served).for_each(|(net, served)| *net *= served);
        net.iter_mut().zip(interarrivals).for_each(|(net, own)| *net -= servers * (own - gap));
        rest[..len].copy_from_slice(services);
        rest[len..][..len].copy_from_slice(interarrivals);

        let mut columns = rest[2 * len..].chunks_exact_mut(len.max(1));
        match self.patience.as_ref().map(|times| (times.phases(), columns.next())) {
            Some(([], Some(column))) => column.copy_from_slice(patiences),
            Some((phases, Some(gives_up))) => {
                let lesser = columns.next().unwrap_or_default();
                centred_races(phases, (patiences, offered), gives_up, lesser);
            }
            _ => {}
        }
        if let Some(is_blocked) = columns.next() {
            centred_races(self.arrivals.phases(), (interarrivals, full), is_blocked, &mut []);
        }
    }

    /// Whether the chance that the next arrival is blocked is known.
    pub(super) fn foresees_blocking(&self) -> bool {
        self.waiting_room.is_some() && !self.arrivals.phases().is_empty()
    }
}

/// For times that are a mixture of exponentials, and limits that do not depend on them: whether each time is short of
/// its limit, less the chance of that. `lesser`, unless it is empty, gets the lesser of the two, less its mean.
#[inline(always)]
fn centred_races(
    phases: &[(f64, f64)],
    (times, limits): (&[f64], &[f64]),
    short: &mut [f64],
    lesser: &mut [f64],
) {
    short.fill(0.0);
    lesser.fill(0.0);
    for &(share, mean) in phases {
        let rate = 1.0 / mean;
        // The mean of the lesser is the phase's own mean times the chance, which the two passes pick out.
        lesser.iter_mut().zip(&*short).for_each(|(lesser, before)| *lesser -= mean * before);
        short
            .iter_mut()
            .zip(limits)
            .for_each(|(short, limit)| *short += share * math::exp_m1(-rate * limit));
        lesser.iter_mut().zip(&*short).for_each(|(lesser, after)| *lesser += mean * after);
    }
    for (short, (time, limit)) in short.iter_mut().zip(times.iter().zip(limits)) {
        *short += if time < limit { 1.0 } else { 0.0 };
    }
    for (lesser, (&time, &limit)) in lesser.iter_mut().zip(times.iter().zip(limits)) {
        *lesser += if time < limit { time } else { limit };
    }
}
