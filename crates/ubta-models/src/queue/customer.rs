//! What becomes of one customer.

use ubta_core::{Buffer, Isa, Output, Transform};

/// What a customer found on arriving, and what became of it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Customer {
    /// The time until its service started or it gave up. It is 0 if it was blocked.
    pub wait: f64,
    /// The service that it received, which is 0 if it had none.
    pub service: f64,
    /// Whether it gave up before its turn.
    #[doc(alias = "reneged")]
    pub abandoned: bool,
    /// Whether it found no free server and no free place.
    pub blocked: bool,
    /// How many servers it found busy.
    pub busy: f64,
}

impl Customer {
    /// Whether it was served, and so neither abandoned nor was blocked.
    #[inline(always)]
    pub fn served(&self) -> bool {
        !(self.abandoned | self.blocked)
    }

    /// Its time in the system.
    #[inline(always)]
    pub fn sojourn(&self) -> f64 {
        self.wait + self.service
    }
}

/// The outputs that a queue can have, in order. It has the first few, and the last two cost the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[expect(
    missing_docs,
    reason = "each is as in `Customer`, and the last is the number found waiting"
)]
pub enum Field {
    Wait,
    Service,
    Abandoned,
    Blocked,
    Busy,
    Waiting,
}

/// A function of a customer, and of the number waiting if the queue has that output.
pub(super) struct OfCustomer<F>(pub(super) F);

impl<O: Output, F: Fn(&Customer, f64) -> O + Sync> Transform for OfCustomer<F> {
    fn outputs(&self) -> usize {
        O::COUNT
    }

    fn apply(&self, isa: Isa, len: usize, inputs: &[f64], outputs: &mut [f64], _: &mut Buffer) {
        // One for each `Field`. One that the queue lacks is never read, and takes the first in its place.
        let [wait, service, abandoned, blocked, busy, waiting] = std::array::from_fn(|field| {
            inputs.get(field * len..(field + 1) * len).unwrap_or(&inputs[..len])
        });
        isa.run(
            #[inline(always)]
            move || {
                for at in 0..len {
                    let customer = Customer {
                        wait: wait[at],
                        service: service[at],
                        abandoned: abandoned[at] > 0.0,
                        blocked: blocked[at] > 0.0,
                        busy: busy[at],
                    };
                    let output = self.0(&customer, waiting[at]);
                    for index in 0..O::COUNT {
                        outputs[index * len + at] = output.get(index);
                    }
                }
            },
        );
    }
}
