//! Models that are no chain, and the shortest way to give one a table.

use std::any::{Any, TypeId};

use ubta_core::{Chain, Stream};

use super::{Kind, Parts, Reader, Simulated};
use crate::Error;
use crate::formula::{AtPoint, Lowering, Meaning, Scope, Totals};

/// What a table simulates, if that is no chain. Its type decides the algorithm.
pub trait Dynamics: Any + Send + Sync {
    /// The fault in the file that lies behind an estimator's error, if there is one.
    fn explain(&self, _error: &ubta_core::Error) -> Option<Error> {
        None
    }
}

/// The dynamics of a chain that is measured after so many steps from its start.
#[derive(Clone, Copy, Debug)]
pub struct StepsAhead(pub u64);

/// Fills in the measures' outputs from the values of a model's variables.
pub type Outputs = Box<dyn Fn(&[f64], &mut [f64]) + Send + Sync>;

/// A table whose keys are all numbers.
pub trait SimpleTable: Dynamics + Sized {
    /// What stands between its brackets.
    const NAME: &str;
    /// Each is required.
    const KEYS: &[&str];
    /// The names that its measures may use.
    const VARIABLES: &[&str];

    /// The model with a number for each key, and so many outputs.
    fn new(numbers: &[f64], count: usize, outputs: Outputs) -> Self;
}

impl Kind {
    pub const fn of<T: SimpleTable>() -> Self {
        let simulates = Some(TypeId::of::<T>());
        Self { name: T::NAME, keys: T::KEYS, usual: |_| Vec::new(), read: read::<T>, simulates }
    }
}

fn read<T: SimpleTable>(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let number = |key| {
        reader.table.require(key, "1")?.read(|expr| Lowering::new(Scope::new()).constant(expr))
    };
    let numbers = T::KEYS.iter().copied().map(number).collect::<Result<Vec<_>, _>>()?;
    let variables =
        T::VARIABLES.iter().zip(0..).map(|(&name, at)| (name.to_owned(), Meaning::Input(at)));
    let measures = reader.measures(variables.collect())?;
    let no_sums = Totals { first: T::VARIABLES.len(), ..Totals::default() };
    let program = AtPoint::new(&measures.lowering.graph, &measures.outputs, &no_sums, &[]);
    let count = program.outputs();
    let model = T::new(&numbers, count, Box::new(move |at, values| program.evaluate(at, values)));
    Ok((Simulated::Other(Box::new(model)), measures))
}

/// What [`Model::process`](super::Model::process) gives for such a model: a chain with nothing in it.
pub(super) struct NoChain;

impl Chain for NoChain {
    type State = ();
    type Noise = ();

    fn start(&self) {}

    fn draw(&self, _: &mut Stream) {}

    fn step(&self, (): &mut (), (): &()) {}
}
