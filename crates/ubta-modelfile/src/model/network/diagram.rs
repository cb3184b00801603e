//! A network as a report draws it.

use serde::{Deserialize, Serialize};
use ubta_models::StationFacts;

/// Checkpoints and shards hold it, so no name may change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diagram {
    /// In the order of the model file.
    pub stations: Vec<DiagramStation>,
}

/// Shares are of all classes together, and as if nobody were lost.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the rest are as in the model file")]
pub struct DiagramStation {
    pub name: String,
    pub servers: usize,
    pub waiting_room: Option<usize>,
    pub has_patience: bool,
    pub load: f64,
    /// The share of the arrivals that start here.
    pub enter: f64,
    /// The share of those whom it serves that go on to each station, by its number, and the share that leave.
    pub next: Vec<(usize, f64)>,
    pub leave: f64,
}

/// A share below this is rounding error.
const NOTHING: f64 = 1e-12;

impl Diagram {
    pub(super) fn of(facts: &[StationFacts]) -> Self {
        let station = |own: &StationFacts| {
            let next = Vec::from_iter(own.next.iter().map(|&(to, flow)| (to, flow / own.visits)));
            let leave = 1.0 - next.iter().map(|route| route.1).sum::<f64>();
            DiagramStation {
                name: own.name.clone(),
                servers: own.servers,
                waiting_room: own.waiting_room,
                has_patience: own.patience.is_some(),
                load: own.load.min(f64::MAX),
                enter: own.entries,
                next,
                leave: if own.visits > 0.0 && leave > NOTHING { leave } else { 0.0 },
            }
        };
        Self { stations: facts.iter().map(station).collect() }
    }
}
