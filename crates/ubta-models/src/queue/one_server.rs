//! Lindley's recursion, on the wait alone.

use std::cell::RefCell;
use std::sync::Arc;

use ubta_core::variate::{ExponentialMixture, LomaxDifference};
use ubta_core::{Buffer, Chain, NoiseDistribution, Output, Stream};

use super::positive_part;
use crate::lattice::Counting;
use crate::{Distribution, noise};

/// W′ = max(0, W + service − interarrival time).
pub(super) struct Lindley {
    difference: Difference,
    /// The mean of that difference, and its distribution less that.
    mean: f64,
    centred: Arc<dyn NoiseDistribution>,
}

impl Lindley {
    pub(super) fn new(arrivals: &Distribution, service: &Distribution) -> Self {
        Self {
            difference: Difference::new(arrivals, service),
            mean: service.mean() - arrivals.mean(),
            centred: Arc::new(noise::net_work(service.clone(), arrivals.clone(), 1.0)),
        }
    }
}

/// The ways to draw the difference.
enum Difference {
    /// Both times are mixtures of exponentials, so their difference is one too, and takes one logarithm.
    Mixture(ExponentialMixture),
    /// Both times are power laws, and one kernel makes the two.
    PowerLaws(Box<LomaxDifference>),
    Apart {
        arrivals: Distribution,
        service: Distribution,
    },
}

impl Difference {
    fn new(arrivals: &Distribution, service: &Distribution) -> Self {
        let shift = service.support().0 - arrivals.support().0;
        if let Some((first, second)) = service.power_law().zip(arrivals.power_law())
            && let Some(difference) = LomaxDifference::new(first, second, shift)
        {
            return Self::PowerLaws(Box::new(difference));
        }
        // Of two exponentials with means s and a, the first is the longer with probability s/(s + a), and
        // having no memory it then outlasts the other by an exponential with mean s.
        let outlasting = |sign: f64, own: &Distribution, other: &Distribution| -> Vec<_> {
            let longer = |mean: f64| {
                other.phases().iter().map(|(p, rival)| p * mean / (mean + rival)).sum::<f64>()
            };
            own.phases().iter().map(|&(p, mean)| (p * longer(mean), sign * mean)).collect()
        };
        let phases = [outlasting(-1.0, arrivals, service), outlasting(1.0, service, arrivals)];
        // Where either distribution has no phases, the weights are all zero and there is no mixture.
        match ExponentialMixture::new(&phases.concat()) {
            Ok(mixture) => Self::Mixture(mixture),
            Err(_) => Self::Apart { arrivals: arrivals.clone(), service: service.clone() },
        }
    }
}

thread_local! {
    /// Scratch space, which holds nothing from one call to the next.
    static INTERARRIVALS: RefCell<Buffer> = RefCell::default();
}

impl Chain for Lindley {
    type State = f64;
    type Noise = f64;

    fn start(&self) -> f64 {
        0.0
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        let mut noise = [0.0];
        self.draw_many(stream, &mut noise);
        noise[0]
    }

    fn draw_many(&self, stream: &mut Stream, noise: &mut [f64]) {
        match &self.difference {
            Difference::Mixture(mixture) => mixture.fill(stream, noise),
            Difference::PowerLaws(difference) => difference.fill(stream, noise),
            Difference::Apart { arrivals, service } => {
                INTERARRIVALS.with_borrow_mut(|interarrivals| {
                    let interarrivals = interarrivals.set_len(noise.len());
                    service.fill(stream, noise);
                    arrivals.fill(stream, interarrivals);
                    stream.isa().run(
                        #[inline(always)]
                        move || {
                            noise
                                .iter_mut()
                                .zip(interarrivals)
                                .for_each(|(time, interarrival)| *time -= *interarrival)
                        },
                    );
                })
            }
        }
    }

    #[inline(always)]
    fn step(&self, wait: &mut f64, change: &f64) {
        *wait = positive_part(*wait + change);
    }

    #[inline(always)]
    fn centred_noise(&self, _: &f64, change: &f64) -> impl Output {
        change - self.mean
    }

    fn noise_distribution(&self, _: usize) -> Arc<dyn NoiseDistribution> {
        Arc::clone(&self.centred)
    }
}

/// The same for times on a lattice, which the wait then stays on.
pub(super) struct OnLattice {
    pub(super) chain: Lindley,
    pub(super) counting: Counting,
    /// About the size of those times.
    pub(super) size: f64,
}

impl Chain for OnLattice {
    type State = f64;
    type Noise = f64;

    fn start(&self) -> f64 {
        self.chain.start()
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        self.chain.draw(stream)
    }

    fn draw_many(&self, stream: &mut Stream, noise: &mut [f64]) {
        self.chain.draw_many(stream, noise);
    }

    #[inline(always)]
    fn step(&self, wait: &mut f64, change: &f64) {
        *wait = positive_part(self.counting.mended(*wait + change, self.size));
    }

    #[inline(always)]
    fn centred_noise(&self, wait: &f64, change: &f64) -> impl Output {
        self.chain.centred_noise(wait, change)
    }

    fn noise_distribution(&self, index: usize) -> Arc<dyn NoiseDistribution> {
        self.chain.noise_distribution(index)
    }
}
