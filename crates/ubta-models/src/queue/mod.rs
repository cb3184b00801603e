//! A first-come, first-served queue, whose customers may give up or find it full.

mod bounds;
mod checks;
mod customer;
mod knowledge;
mod line;
mod one_server;
mod regressors;
mod servers;
mod several_servers;

use std::fmt;
use std::sync::Arc;

use ubta_core::{Chain, Isa, Knowledge, Known, Lanes, Mapped, Output, Process};

pub(crate) use self::checks::{check_arrivals, check_service, check_size, check_times};
use self::customer::OfCustomer;
pub use self::customer::{Customer, Field};
pub use self::knowledge::Growth;
pub(crate) use self::knowledge::{is_overloaded, slow, stable_servers};
pub(crate) use self::line::Line;
use self::one_server::{Lindley, OnLattice};
use self::several_servers::Block;
use crate::lattice::Counting;
use crate::{Distribution, Error, Lattice, Result};

/// Loads that differ by this share may be the same, typed in decimals.
pub(crate) const ROUNDING: f64 = 1e-12;

/// Work of up to this many mean service times is added up exactly, where times lie on a lattice.
const LONGEST_WAIT: f64 = 65_536.0;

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
#[doc(alias("M/M/1", "M/M/c", "GI/G/c", "Erlang C", "Erlang A", "Erlang B"))]
pub struct Queue {
    arrivals: Distribution,
    service: Distribution,
    servers: usize,
    patience: Option<Distribution>,
    waiting_room: Option<usize>,
    load: f64,
    /// Set if its times make ties that rounding would settle.
    counting: Option<Counting>,
    /// The last of its outputs.
    last: Field,
    /// The quicker recursion that one server allows.
    lindley: Option<Arc<dyn Process + Send>>,
}

impl Queue {
    /// The most servers that a queue may have.
    pub const MAX_SERVERS: usize = 10_000;

    /// The most places that a waiting room may have. A step takes time in proportion to those in use.
    pub const MAX_WAITING_ROOM: usize = 10_000;

    /// The queue with these times between arrivals and these service times.
    ///
    /// # Errors
    ///
    /// If a time can be negative, the mean interarrival time is zero, the mean service time is infinite, the number of
    /// servers is out of range, or the load is 1 or more. Constant times may have a load of exactly 1.
    pub fn new(arrivals: Distribution, service: Distribution, servers: usize) -> Result<Self> {
        Self::with_limits(arrivals, service, servers, None, None)
    }

    /// A queue whose customers give up once they have waited for their `patience`, or are blocked when every server and
    /// every place in the `waiting_room` is taken. The places are besides the servers, so 0 is a loss system. With
    /// either limit, the queue is stable at any load.
    ///
    /// ```
    /// use ubta_models::{Distribution, Queue};
    ///
    /// let [calls, talk, patience] = [10.0 / 3.0, 1.0 / 3.0, 0.2].map(Distribution::exponential);
    /// let queue = Queue::with_limits(calls?, talk?, 9, Some(patience?), Some(20))?;
    /// let rate = queue.arrival_rate();
    /// let lost_and_busy = queue.measure_customer(move |caller| (!caller.served(), rate * caller.service));
    /// # Ok::<(), ubta_models::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), and if the patience can be negative or the room is too large.
    #[doc(alias("abandonment", "reneging", "capacity", "blocking"))]
    pub fn with_limits(
        arrivals: Distribution,
        service: Distribution,
        servers: usize,
        patience: Option<Distribution>,
        waiting_room: Option<usize>,
    ) -> Result<Self> {
        check_size(servers, waiting_room)?;
        check_arrivals(&arrivals)?;
        check_service(&service)?;
        patience.iter().try_for_each(|times| check_times("patience", times))?;

        let load = service.mean() / (servers as f64 * arrivals.mean());
        let mut queue = Self {
            arrivals,
            service,
            servers,
            patience,
            waiting_room,
            load,
            counting: None,
            last: Field::Wait,
            lindley: None,
        };
        // A load of exactly 1, typed in decimals, may fall short of it in binary, or pass it.

        if (load - 1.0).abs() <= ROUNDING
            && queue.arrivals.is_constant()
            && queue.service.is_constant()
        {
            // Nobody ever waits, and with a service time that is a hair shorter no rounding makes them.
            queue.service = Distribution::constant(queue.service.mean() * (1.0 - 1e3 * ROUNDING))?;
        } else if is_overloaded(load) && !queue.is_limited() {
            return Err(Error::Overloaded { load, stable_servers: stable_servers(load, servers) });
        } else if queue.arrivals.lattice().and(queue.service.lattice()).is_some() {
            let lattice = Lattice::of_all(
                [&queue.arrivals, &queue.service].into_iter().chain(&queue.patience),
            );
            queue.counting = (!lattice.is_binary())
                .then(|| Counting::new(lattice, LONGEST_WAIT * queue.service.mean()));
        }
        if servers == 1 && !queue.is_limited() && !queue.has_memory() {
            let chain = Lindley::new(&queue.arrivals, &queue.service);
            queue.lindley = Some(match queue.counting {
                None => Arc::new(chain.measure(|&wait| wait)),
                Some(counting) => Arc::new(
                    OnLattice { chain, counting, size: queue.arrivals.mean() }
                        .measure(|&wait| wait),
                ),
            });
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

    /// The work that arrives for each server in a unit of time. If everybody is served, that is the share of the time
    /// that a server is busy.
    #[doc(alias("utilization", "traffic intensity"))]
    pub fn load(&self) -> f64 {
        self.load
    }

    /// The customers who arrive in a unit of time.
    ///
    /// By Little's law, this times the mean [`wait`](Customer::wait) is the number waiting, averaged over time. Times
    /// the mean [`service`](Customer::service), it is the number of busy servers.
    pub fn arrival_rate(&self) -> f64 {
        1.0 / self.arrivals.mean()
    }

    /// The same queue, with every output up to this one.
    #[doc(hidden)]
    #[must_use]
    pub fn up_to(self, last: Field) -> Self {
        Self { last, lindley: self.lindley.filter(|_| last == Field::Wait), ..self }
    }

    /// Whether some customers may go unserved.
    fn is_limited(&self) -> bool {
        self.patience.is_some() || self.waiting_room.is_some()
    }

    /// Whether some times come in blocks. They are then no noise for control variates, which must be unforeseeable.
    fn has_memory(&self) -> bool {
        [&self.arrivals, &self.service]
            .into_iter()
            .chain(&self.patience)
            .any(|own| own.memory().is_some())
    }

    /// Whether it must keep track of those who are waiting.
    fn has_line(&self) -> bool {
        self.last == Field::Waiting || self.counts_places()
    }

    /// Whether the number waiting decides who is blocked. With a room of 0 nobody ever waits.
    fn counts_places(&self) -> bool {
        self.waiting_room.is_some_and(|room| room > 0)
    }

    /// Pairs the queue with a function of each customer, whose long-run mean is wanted.
    pub fn measure_customer<O: Output>(
        self,
        measure: impl Fn(&Customer) -> O + Sync,
    ) -> impl Process {
        self.up_to(Field::Busy).of_customer(
            #[inline(always)]
            move |customer, _| measure(customer),
        )
    }

    /// Like [`measure_customer`](Self::measure_customer), for a function that also sees how many others the customer
    /// found waiting. A step then takes time in proportion to that number.
    #[doc(alias = "queue length")]
    pub fn measure_with_waiting<O: Output>(
        self,
        measure: impl Fn(&Customer, f64) -> O + Sync,
    ) -> impl Process {
        self.up_to(Field::Waiting).of_customer(measure)
    }

    fn of_customer<O: Output>(self, measure: impl Fn(&Customer, f64) -> O + Sync) -> impl Process {
        let (queue, growth) = (self.clone(), Growth::of::<O>(1.0));
        Known(Mapped::new(self, OfCustomer(measure)), move || queue.knowledge_of(&growth))
    }

    /// Pairs the queue with a function of the wait, whose long-run mean is wanted.
    pub fn measure<O: Output>(self, measure: impl Fn(&f64) -> O + Sync) -> impl Process {
        let (queue, growth) = (self.clone(), Growth::of::<O>(0.0));
        let measured = match self.lindley.is_some() && self.counting.is_none() {
            true => Measured::One(Lindley::new(&self.arrivals, &self.service).measure(measure)),
            false => Measured::Several(Mapped::new(self, measure)),
        };
        Known(measured, move || queue.knowledge_of(&growth))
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

#[deny(clippy::missing_trait_methods)]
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

    fn least_width(&self) -> usize {
        self.process().least_width()
    }

    fn groups(&self, most_cost: u64) -> Vec<Box<dyn Process + '_>> {
        self.process().groups(most_cost)
    }

    fn knowledge(&self) -> Knowledge {
        self.process().knowledge()
    }
}

impl Process for Queue {
    fn outputs(&self) -> usize {
        self.last as usize + 1
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        match &self.lindley {
            Some(lindley) => lindley.lanes(width, isa),
            None => Box::new(Block::new(self, width, isa)),
        }
    }

    fn step_cost(&self) -> u64 {
        1 + (self.servers + self.usual_line()) as u64 / 12
    }

    fn knowledge(&self) -> Knowledge {
        self.knowledge_of(&[Growth { wait: 1.0, service: 0.0 }])
    }
}

impl fmt::Debug for Queue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Queue");
        fields.field("arrivals", &self.arrivals).field("service", &self.service);
        fields.field("patience", &self.patience).field("waiting_room", &self.waiting_room);
        fields.field("servers", &self.servers).finish_non_exhaustive()
    }
}

/// max(0, x), which keeps NaN.
#[inline(always)]
fn positive_part(x: f64) -> f64 {
    if x < 0.0 { 0.0 } else { x }
}
