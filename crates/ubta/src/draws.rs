//! Draws from a posterior, for plots and for other tools.

use std::any::TypeId;
use std::sync::Arc;

use ubta_modelfile::{Model, ModelFile, Posterior};
use ubta_parallel::Threads;

use crate::error::{Error, Result};
use crate::outcome::Outcome;

/// Draws from plain chains of a posterior's sampler, after their burn-in.
///
/// They are ordinary MCMC, so averages over them are **not unbiased**. No estimate rests on them.
#[derive(Clone, Debug, PartialEq)]
#[doc(alias("samples", "trace", "ArviZ"))]
pub struct Draws {
    /// Each variable, with its length if it is a vector.
    variables: Vec<(String, Option<usize>)>,
    /// For each entry of those, one chain's draws after another's.
    columns: Vec<Vec<f64>>,
}

impl Draws {
    /// How many chains there are.
    pub const CHAINS: usize = 4;

    /// How many draws each has.
    pub const LENGTH: usize = 1000;

    /// What to say wherever they are given.
    #[doc(hidden)]
    pub const CAVEAT: &str = "Draws are from ordinary chains after a burn-in, so averages over them are not \
        unbiased. Use them for plots, and the estimates for numbers.";

    pub(crate) fn new(models: &[Arc<Model>], outcome: &Outcome, threads: &Threads) -> Result<Self> {
        let posterior = models[0].dynamics().and_then(|own| own.downcast_ref::<Posterior>());
        let (Some(posterior), [survey], false) =
            (posterior, &outcome.plan.meetings[..], outcome.study.is_sweep())
        else {
            return Err(Self::refusal());
        };
        let (size, seed) = ([Self::CHAINS, Self::LENGTH], outcome.study.method.seed());
        let found = survey.draws(posterior, size, seed, threads);
        let mut columns = found.map_err(|error| Error::from(error).explained(models))?;
        for (entry, column) in columns.iter_mut().enumerate() {
            column.iter_mut().for_each(|own| *own = posterior.value(entry, *own));
        }
        Ok(Self { variables: posterior.variables().to_vec(), columns })
    }

    /// Refuses a file that could have none.
    #[doc(hidden)]
    pub fn check(file: &ModelFile) -> Result<()> {
        if file.kind()?.2 == Some(TypeId::of::<Posterior>()) {
            Ok(())
        } else {
            Err(Self::refusal())
        }
    }

    fn refusal() -> Error {
        Error::usage("only a [posterior] has draws, and only outside a sweep")
    }

    /// Each variable's name, with its length if it is a vector.
    #[doc(hidden)]
    pub fn variables(&self) -> &[(String, Option<usize>)] {
        &self.variables
    }

    /// Each variable or entry of one, such as `mu` or `z[2]`, with one chain's draws after another's.
    pub fn columns(&self) -> impl Iterator<Item = (String, &[f64])> {
        let names = self.variables.iter().flat_map(|(name, len)| {
            (1..=len.unwrap_or(1))
                .map(move |entry| len.map_or(name.clone(), |_| format!("{name}[{entry}]")))
        });
        names.zip(self.columns.iter().map(Vec::as_slice))
    }

    /// A row for each draw, after its `chain` and its `draw`, which both count from 0. If a variable has one of those
    /// names, they are `.chain` and `.draw`.
    pub fn to_csv(&self) -> String {
        let is_taken = self.variables.iter().any(|own| ["chain", "draw"].contains(&&*own.0));
        let mut text = if is_taken { ".chain,.draw" } else { "chain,draw" }.to_owned();
        self.columns().for_each(|(name, _)| text.extend([",", &name]));
        for row in 0..Self::CHAINS * Self::LENGTH {
            text += &format!("\n{},{}", row / Self::LENGTH, row % Self::LENGTH);
            text.extend(self.columns.iter().map(|own| format!(",{:?}", own[row])));
        }
        text + "\n"
    }
}
