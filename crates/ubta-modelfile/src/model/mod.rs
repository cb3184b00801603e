//! A model that is ready to run, and the reader of each kind of model table.

mod chain;
mod customers;
mod dynamics;
mod garch;
mod gaussian;
mod names;
mod network;
mod posterior;
mod queue;
mod record;
pub(crate) mod schedule;
mod sde;
mod tails;

use std::any::{Any, TypeId};
use std::fmt;
use std::sync::Arc;

use ubta_core::solve::{Probed, Splittable};
use ubta_core::{Chain, Knowledge, Known, Mapped, Process};
use ubta_models::Breakdown;

use self::customers::{Customers, Inputs};
pub use self::dynamics::{Dynamics, Outputs, SimpleTable, StepsAhead};
pub use self::network::{Diagram, DiagramStation};
pub(crate) use self::posterior::summaries;
use self::record::{Draws, Reader, Record};
pub use self::{posterior::Posterior, record::DataSet, schedule::Timetable, sde::Equation};
use crate::{
    Error, Measure, Warning,
    distribution::Files,
    document::{self, Item, Quote, Value},
    formula::{self, Graph, Id, Node},
    measure::{Measures, Probes, Ways},
};

/// A kind of model table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kind {
    pub name: &'static str,
    pub keys: &'static [&'static str],
    /// The names and formulas of the measures for a file that has none.
    usual: fn(&Item) -> Vec<(String, String)>,
    read: fn(&mut Reader<'_>) -> Result<Parts, Error>,
    /// The type of its [`Dynamics`], unless it is a chain.
    simulates: Option<TypeId>,
}

pub(crate) static KINDS: [Kind; 7] = [
    queue::KIND,
    network::KIND,
    garch::KIND,
    gaussian::KIND,
    chain::KIND,
    sde::KIND,
    posterior::KIND,
];

/// Those that may have a schedule.
pub(crate) const SCHEDULED: [&str; 2] = [queue::KIND.name, network::KIND.name];

/// What is simulated, and the measures on it.
type Parts = (Simulated, Measures);

enum Simulated {
    /// A chain whose outputs are the variables that formulas see.
    Steps(Arc<dyn Process + Send>),
    /// A network, or a queue with a schedule.
    Customers(Customers),
    Other(Box<dyn Dynamics>),
}

impl Kind {
    /// Whether its table has this key, or has advice about it.
    pub fn knows(&self, key: &str) -> bool {
        self.keys.contains(&key) || (self.name, key) == (queue::KIND.name, queue::CAPACITY)
    }

    /// Whether a setting of this key is for a parameter of the same name, as it was before the table had the key.
    pub fn yields(&self, key: &str) -> bool {
        [(chain::KIND.name, names::HORIZON), (posterior::KIND.name, posterior::BOUNDS)]
            .contains(&(self.name, key))
    }

    /// The type of this table's [`Model::dynamics`].
    pub fn dynamics(&self, table: &Item) -> Option<TypeId> {
        let has_horizon = self.knows(names::HORIZON) && table.get(names::HORIZON).is_some();
        self.simulates.or(has_horizon.then(TypeId::of::<StepsAhead>))
    }

    pub fn usual_measures(&self, table: &Item) -> Item {
        let place = &table.key_place;
        let entry =
            |(name, formula): (String, _)| Item::implied(&name, Value::Text(formula), place);
        let entries = (self.usual)(table).into_iter().map(entry).collect();
        Item::implied("measure", Value::Table(entries), place)
    }
}

/// The names and formulas of the measures that are marked.
fn those_it_has(all: &[(bool, &str, &str)]) -> Vec<(String, String)> {
    all.iter()
        .filter(|own| own.0)
        .map(|&(_, name, formula)| (name.into(), formula.into()))
        .collect()
}

/// A checked model with its data read and its formulas compiled.
pub struct Model {
    simulated: Simulated,
    graph: Graph,
    outputs: Vec<Id>,
    measures: Vec<Measure>,
    /// The parts of the measures' formulas.
    quotes: Vec<Quote>,
    text: String,
    record: Record,
    common_noise: bool,
}

impl Model {
    pub(crate) fn build(
        kind: &Kind,
        (table, schedule): (&Item, Option<&Item>),
        measure: &Item,
        files: &Files,
        common_noise: bool,
    ) -> Result<Self, Error> {
        if kind.knows(queue::CAPACITY) {
            queue::refuse_capacity(table)?;
        }
        table.allow(kind.keys)?;
        let mut reader =
            Reader { table, schedule, measure, files, common_noise, record: Record::default() };
        let (simulated, measures) =
            (kind.read)(&mut reader).map_err(|error| reader.record.explain(error))?;
        reader.record.notes.extend(measures.notes());
        let mut record = reader.record.closed();
        if let (Some(timetable), Simulated::Customers(customers)) =
            (&mut record.timetable, &simulated)
        {
            let needs = |measure: &Measure| {
                let ids = Vec::from_iter(
                    measure.outputs().iter().map(|&output| measures.outputs[output]),
                );
                customers.inputs.need_customers(&measures.lowering.graph, &ids)
            };
            timetable.outputs = measures.outputs.len();
            timetable.needs_customers = measures.list.iter().map(needs).collect();
        }
        Ok(Self {
            simulated,
            graph: measures.lowering.graph,
            outputs: measures.outputs,
            measures: measures.list,
            quotes: measures.quotes,
            text: document::print([table].into_iter().chain(schedule).chain([measure])),
            record,
            common_noise,
        })
    }

    /// What it simulates, unless that is a chain in the long run.
    #[doc(hidden)]
    pub fn dynamics(&self) -> Option<&dyn Any> {
        match &self.simulated {
            Simulated::Other(own) => Some(&**own),
            Simulated::Steps(_) | Simulated::Customers(_) => {
                self.record.horizon.as_ref().map(|own| own as _)
            }
        }
    }

    /// The chain, with an output for each distinct formula that the [`measures`](Self::measures) read.
    ///
    /// An `[sde]` and a `[posterior]` are no chains. Their process has no output, so every estimator refuses it: give
    /// their files to `ubta::run`. So it is for a chain with a `horizon`, and for a schedule's intervals, since these
    /// outputs are for its whole cycle.
    pub fn process(&self) -> Box<dyn Process + '_> {
        self.process_of(&Vec::from_iter(0..self.outputs.len()))
    }

    /// The same chain with only these of its outputs, in this order.
    ///
    /// # Panics
    ///
    /// If [`process`](Self::process) has no such output.
    pub fn process_of(&self, outputs: &[usize]) -> Box<dyn Process + '_> {
        match self.record.horizon {
            Some(_) => Box::new(dynamics::NoChain.measure(|()| [0.0; 0])),
            None => {
                self.broken_down(outputs, Breakdown { has_samples: true, ..Breakdown::default() })
            }
        }
    }

    fn broken_down(&self, outputs: &[usize], breakdown: Breakdown) -> Box<dyn Process + '_> {
        let ids: Vec<_> = outputs.iter().map(|&output| self.outputs[output]).collect();
        let Some(process) = self.measured(outputs, &ids, breakdown.clone()) else {
            return Box::new(dynamics::NoChain.measure(|()| [0.0; 0]));
        };
        let outputs = outputs.to_vec();
        Box::new(Known(process, move || self.knowledge(&outputs, &ids, breakdown.clone())))
    }

    /// The chain with these outputs, which are these nodes.
    fn measured(
        &self,
        outputs: &[usize],
        ids: &[Id],
        breakdown: Breakdown,
    ) -> Option<Box<dyn Process + '_>> {
        let chain = match &self.simulated {
            Simulated::Steps(chain) => &**chain,
            Simulated::Customers(own) => {
                return Some(Box::new(own.process(&self.graph, outputs, ids, breakdown)));
            }
            Simulated::Other(_) => return None,
        };
        let unchanged =
            ids.iter().enumerate().all(|(index, &id)| self.graph.nodes[id] == Node::Input(index));
        Some(if unchanged && ids.len() == chain.outputs() {
            Box::new(chain)
        } else if let ([id], Some(fused)) = (ids, &self.record.fused)
            && let Some(threshold) = self.graph.threshold(*id)
        {
            fused(threshold)
        } else {
            Box::new(Mapped::new(chain, formula::compile(&self.graph, ids)))
        })
    }

    /// What is known of that.
    fn knowledge(&self, outputs: &[usize], ids: &[Id], breakdown: Breakdown) -> Knowledge {
        let Probes { forks, graph, columns } = Probes::new(&self.graph, ids, &self.quotes);
        let (mut known, probing): (_, Arc<dyn Fn() -> Box<dyn Process> + Send + Sync>) = match &self
            .simulated
        {
            Simulated::Steps(chain) => {
                let (own, skews) = (
                    Arc::clone(chain),
                    self.record.skews.as_ref().map(|skews| skews(&self.graph, ids)),
                );
                let probing = move || {
                    Box::new(Mapped::new(Arc::clone(&own), formula::compile(&graph, &columns))) as _
                };
                (
                    Knowledge { skews: skews.unwrap_or_default(), ..chain.knowledge() },
                    Arc::new(probing),
                )
            }
            Simulated::Customers(customers) => {
                let own = customers.clone();
                let sampled = || Breakdown { has_samples: true, ..Breakdown::default() };
                let probing = move || Box::new(own.process(&graph, &[], &columns, sampled())) as _;
                (
                    customers.process(&self.graph, outputs, ids, breakdown).knowledge(),
                    Arc::new(probing),
                )
            }
            Simulated::Other(_) => return Knowledge::default(),
        };
        let is_light = |output: &usize| {
            self.record.is_light.as_ref().is_some_and(|own| own(&self.graph, ids[*output]))
        };
        let light = Vec::from_iter((0..ids.len()).filter(is_light));
        // Any details are the same outputs again, for each interval.
        let firsts = [0]
            .into_iter()
            .chain(known.details.iter().flat_map(|own| own.clone().step_by(ids.len().max(1))));
        known.light_tailed =
            firsts.flat_map(|first| light.iter().map(move |own| first + own)).collect();
        known.least_steps = self.record.least_steps() as f64;
        Knowledge { forks: vec![(forks, probing)], ..known }
    }

    /// What to estimate, in the file's order. There is at least one.
    pub fn measures(&self) -> &[Measure] {
        &self.measures
    }

    /// Sentences to show with the results: what data were read, and what was assumed.
    pub fn notes(&self) -> &[String] {
        &self.record.notes
    }

    /// Reasons to doubt the results, known before any are computed.
    pub fn warnings(&self) -> &[Warning] {
        &self.record.warnings
    }

    /// The model as read: a model file with the overrides applied and the measures spelled out.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Bytes to hash into a fingerprint. They change with the [`text`](Self::text), with common noise and
    /// with any number read from another file, but not with comments, encodings or the file's folder.
    ///
    /// They stay the same from version to version, so that saved runs can be resumed and merged.
    pub fn identity(&self) -> Vec<u8> {
        // The Python package writes `wrap` where it once wrote none, and what it saved then must still open.
        let text = crate::syntax::without_wraps(&self.text);
        let mut bytes = [text.as_bytes(), &[u8::from(self.common_noise)]].concat();
        for numbers in self.record.numbers.iter().map(|own| (**own).as_ref()) {
            bytes.reserve_exact(8 * (1 + numbers.len()));
            bytes.extend((numbers.len() as u64).to_le_bytes());
            numbers.iter().for_each(|number| bytes.extend_from_slice(&number.to_le_bytes()));
        }
        bytes
    }
}

#[doc(hidden)]
impl Model {
    /// The chain for its own measures alone. With a schedule, each interval's outputs follow those of the whole cycle.
    pub fn whole_process(&self) -> Box<dyn Process + '_> {
        let has_samples = self.measures.iter().any(|own| own.statistic().is_ranked());
        let breakdown = Breakdown { by_interval: true, has_samples, over_time: Vec::new() };
        self.broken_down(&Vec::from_iter(0..self.outputs.len()), breakdown)
    }

    /// Its schedule, if it has one.
    pub fn timetable(&self) -> Option<&Timetable> {
        self.record.timetable.as_ref()
    }

    /// The observations that it resamples. If there are any, its last note says that intervals leave out their error.
    pub fn data_sets(&self) -> &[DataSet] {
        &self.record.data_sets
    }

    /// Whether all that one of its own measures reads is true or false, as it is for a probability.
    pub fn reads_only_events(&self, measure: &Measure) -> bool {
        let is_event = |id| self.graph.is_event(id) || self.graph.is_flag(id);
        measure.outputs().iter().all(|&output| is_event(self.outputs[output]))
    }

    /// Its stations and routes, if it is a network.
    pub fn diagram(&self) -> Option<Diagram> {
        match &self.simulated {
            Simulated::Customers(own) => own.diagram.clone(),
            _ => None,
        }
    }

    /// The fault in the file that lies behind an estimator's error, if there is one. `measure` is the name of
    /// the measure that the error is about.
    pub fn explain(&self, error: &ubta_core::Error, measure: Option<&str>) -> Option<Error> {
        use ubta_core::Error::{NonFiniteMeasure, NonFinitePayoff, NonFiniteState, Parameter};
        let own = self.measures.iter().find(|own| Some(own.name()) == measure);
        match (&self.simulated, error) {
            (Simulated::Other(_), NonFinitePayoff { .. } | NonFiniteMeasure { .. }) => {
                let help = "a measure needs a finite value wherever the model can go";
                Some(Error::invalid(error.to_string()).with_help(help).at(&own?.place))
            }
            (Simulated::Other(dynamics), _) => dynamics.explain(error),
            (_, Parameter { is_stated_period: true, .. }) => {
                Some(Error::invalid(error.to_string()).at(self.record.period.as_ref()?))
            }
            (_, &NonFiniteState { site, .. }) => {
                Some(chain::out_of_range(self.record.entries.get(site?)?, error.to_string()))
            }
            (_, NonFiniteMeasure { value, .. }) if value.is_nan() => {
                let entry = own?.entries.first()?;
                let message = format!("{error}, as it is where {} is out of range", entry.text);
                Some(chain::out_of_range(entry, message))
            }
            _ => None,
        }
    }
}

#[doc(hidden)]
impl Splittable for Model {
    fn count(&self) -> usize {
        self.outputs.len()
    }

    /// Networks and schedules have none.
    fn probed(&self, outputs: &[usize]) -> Option<Probed<'_>> {
        let (Simulated::Steps(chain), None) = (&self.simulated, self.record.horizon) else {
            return None;
        };
        let ids = outputs
            .iter()
            .map(|&own| self.outputs.get(own).copied())
            .collect::<Option<Vec<_>>>()?;
        let Ways { graph, columns, ways } = Ways::new(&self.graph, &ids);
        let process = Box::new(Mapped::new(&**chain, formula::compile(&graph, &columns)));
        Some(Probed { process, outputs: (0..ids.len()).collect(), ways })
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("text", &self.text).finish_non_exhaustive()
    }
}
