//! Waits in a first-come, first-served queue.

mod one_server;
mod several_servers;

use std::fmt;
use std::sync::Arc;

use ubta_core::{Chain, Isa, Knowledge, Known, Lanes, Mapped, Output, Process, Signals, Skew};

use self::one_server::Lindley;
use self::several_servers::Block;
use crate::error::require;
use crate::{Distribution, Error, Result};

/// Loads that differ by this share may be the same, typed in decimals.
const ROUNDING: f64 = 1e-12;

/// A queue with independent interarrival and service times, and identical servers. It starts empty.
///
/// A step is one customer. The queue is a [`Process`] whose one output is that customer's wait, service
/// excluded. With one server this is Lindley's recursion, and with several Kiefer and Wolfowitz's.
///
/// ```
/// use ubta_models::{Distribution, Queue};
///
/// let queue = Queue::new(Distribution::exponential(3.6)?, Distribution::exponential(1.0)?, 4)?;
/// assert!((queue.load() - 0.9).abs() < 1e-12);
/// let wait_and_lateness = queue.measure(|&wait| (wait, wait > 1.0));
/// # Ok::<(), ubta_models::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias("M/M/1", "M/M/c", "GI/G/c", "Erlang C"))]
pub struct Queue {
    arrivals: Distribution,
    service: Distribution,
    servers: usize,
    load: f64,
    /// The quicker recursion that one server allows.
    lindley: Option<Arc<dyn Process + Send>>,
}

impl Queue {
    /// The most servers that a queue may have. A step takes time in proportion to their number.
    pub const MAX_SERVERS: usize = 10_000;

    /// The queue with these times between arrivals and these service times.
    ///
    /// # Errors
    ///
    /// If a time can be negative, the mean interarrival time is zero, the mean service time is infinite, the number of
    /// servers is out of range, or the load is 1 or more. Constant times may have a load of exactly 1.
    pub fn new(arrivals: Distribution, service: Distribution, servers: usize) -> Result<Self> {
        let expected = format_args!("from 1 to {}", Self::MAX_SERVERS);
        require((1..=Self::MAX_SERVERS).contains(&servers), "servers", servers, expected)?;
        for (name, law) in [("arrivals", &arrivals), ("service", &service)] {
            let least = law.support().0;
            let found = format_args!("one that goes down to {least}");
            require(least >= 0.0, name, found, "a law of times, which cannot be negative")?;
        }
        require(arrivals.mean() > 0.0, "arrivals", "always 0", "a law with a positive mean")?;
        let found = "one with an infinite mean, so the load and the mean wait are infinite too";
        require(service.mean().is_finite(), "service", found, "a law with a finite mean")?;

        let load = service.mean() / (servers as f64 * arrivals.mean());
        let mut queue = Self { arrivals, service, servers, load, lindley: None };
        // A load of exactly 1, typed in decimals, may fall short of it in binary, or pass it.
        let is_constant = |law: &Distribution| law.support().0 == law.support().1;
        if (load - 1.0).abs() <= ROUNDING
            && is_constant(&queue.arrivals)
            && is_constant(&queue.service)
        {
            // Nobody ever waits, and with a service time that is a hair shorter no rounding makes them.
            queue.service = Distribution::constant(queue.service.mean() * (1.0 - 1e3 * ROUNDING))?;
        } else if load * (1.0 + ROUNDING) >= 1.0 {
            return Err(Error::Overloaded {
                load,
                stable_servers: queue.busy_servers().saturating_add(1),
            });
        }
        if servers == 1 {
            let chain = Lindley::new(&queue.arrivals, &queue.service);
            queue.lindley = Some(Arc::new(chain.measure(|&wait| wait)));
        }
        Ok(queue)
    }

    /// The same queue, made to draw its noise just as it would with any other number of servers.
    ///
    /// With one server a queue may draw the difference of service and interarrival time directly, which is faster. Use
    /// this to compare it with other queues on common random numbers.
    #[must_use]
    pub fn with_common_noise(self) -> Self {
        Self { lindley: None, ..self }
    }

    /// The share of the time that a server is busy.
    #[doc(alias("utilization", "traffic intensity"))]
    pub fn load(&self) -> f64 {
        self.load
    }

    /// How many servers the work would keep busy all the time.
    fn busy_servers(&self) -> u64 {
        (self.load * (1.0 + ROUNDING) * self.servers as f64) as u64
    }

    /// What is known of it, for outputs that grow like these powers of the wait.
    #[doc(hidden)]
    pub fn knowledge_of(&self, degrees: &[f64]) -> Knowledge {
        // In heavy traffic the work is nearly a reflected Brownian motion, which relaxes in 2σ²/drift² steps.
        let servers = self.servers as f64;
        let variance = self.service.variance() + servers * servers * self.arrivals.variance();
        let relaxation_time =
            2.0 * variance / (servers * self.arrivals.mean() - self.service.mean()).powi(2);
        let (atoms, unit) = (self.service.atoms(), self.service.mean());
        let skew = |degree: &f64| {
            // A job of size x delays about x customers by about x, unless a server is left to spare.
            let power =
                if self.servers as u64 > self.busy_servers() + 1 { 1.0 } else { degree + 1.0 };
            let effects =
                atoms.iter().map(|&(time, chance)| (libm::pow(time / unit, power), chance));
            // No number of steps makes up for an infinite variance.
            (2.0 * power < self.service.tail_index())
                .then(|| Skew::new("the service time", [effects.collect()]))?
        };
        Knowledge {
            relaxation_time: if relaxation_time.is_finite() { relaxation_time } else { 0.0 },
            skews: degrees.iter().map(skew).collect(),
            ..Knowledge::well_behaved()
        }
    }

    /// Pairs the queue with a function of the wait, whose long-run mean is wanted.
    pub fn measure<O: Output>(self, measure: impl Fn(&f64) -> O + Sync) -> impl Process {
        let queue = self.clone();
        let degrees = Vec::from_iter(
            (0..O::COUNT).map(|output| if O::is_indicator(output) { 0.0 } else { 1.0 }),
        );
        let measured = match self.lindley {
            Some(_) => Measured::One(Lindley::new(&self.arrivals, &self.service).measure(measure)),
            None => Measured::Several(Mapped::new(self, measure)),
        };
        Known(measured, move || queue.knowledge_of(&degrees))
    }
}

/// With one server, the measure is compiled into the step.
enum Measured<A, B> {
    One(A),
    Several(B),
}

impl<A: Process, B: Process> Measured<A, B> {
    fn process(&self) -> &dyn Process {
        match self {
            Self::One(process) => process,
            Self::Several(process) => process,
        }
    }
}

impl<A: Process, B: Process> Process for Measured<A, B> {
    fn outputs(&self) -> usize {
        self.process().outputs()
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        self.process().lanes(width, isa)
    }

    fn step_cost(&self) -> u64 {
        self.process().step_cost()
    }

    fn signals(&self) -> Signals {
        self.process().signals()
    }
}

impl Process for Queue {
    fn outputs(&self) -> usize {
        1
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        match &self.lindley {
            Some(lindley) => lindley.lanes(width, isa),
            None => Box::new(Block::new(self, width, isa)),
        }
    }

    fn step_cost(&self) -> u64 {
        1 + self.servers as u64 / 12
    }

    fn knowledge(&self) -> Knowledge {
        self.knowledge_of(&[1.0])
    }

    fn signals(&self) -> Signals {
        match &self.lindley {
            Some(lindley) => lindley.signals(),
            None => Signals::of(several_servers::source(self), 1),
        }
    }
}

impl fmt::Debug for Queue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Queue");
        fields.field("arrivals", &self.arrivals).field("service", &self.service);
        fields.field("servers", &self.servers).finish_non_exhaustive()
    }
}

/// max(0, x), which keeps NaN.
#[inline(always)]
fn positive_part(x: f64) -> f64 {
    if x < 0.0 { 0.0 } else { x }
}
