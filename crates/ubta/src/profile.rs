//! The plain average's bias against run length, for a model's means.

use serde::Serialize;
use ubta_core::{Confidence, Driver, Estimate, Request, time_average};
use ubta_modelfile::{Model, Statistic};

use crate::error::Error;
use crate::figure::Figure;
use crate::study::Notice;

/// The initialization bias of a plain average against run length, and the warm-up that is enough. It displays
/// as what `ubta bias` prints.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub(crate) seed: u64,
    pub(crate) confidence: Confidence,
    pub(crate) steps: u64,
    pub(crate) measures: Vec<Bias>,
    pub(crate) warnings: Vec<Notice>,
    pub(crate) notes: Vec<String>,
}

impl Profile {
    /// The warm-up that is enough for the measure with this name, if the run could show one.
    pub fn warm_up(&self, name: &str) -> Option<u64> {
        self.measures.iter().find(|bias| bias.name == name)?.warm_up
    }

    /// Every reason to doubt it. Each names its measure.
    pub fn warnings(&self) -> &[Notice] {
        &self.warnings
    }
}

/// How the start shows in one measure. Its fields are keys of the JSON.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Bias {
    pub name: String,
    #[serde(flatten)]
    pub mean: Figure,
    /// The bias that counts as small enough, and the warm-up that reaches it if one was found.
    pub tolerance: f64,
    pub warm_up: Option<u64>,
    #[serde(rename = "bias")]
    pub lengths: Vec<AtLength>,
}

/// The bias at a run length, with no warm-up and with the first tenth left out.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct AtLength {
    pub length: u64,
    #[serde(flatten)]
    pub whole: Figure,
    pub after_a_tenth: Figure,
}

/// Measures the initialization bias of each of a model's plain means. The request's precision is the bias
/// that is tolerated. [`time_average::bias_profile`] does this for any process.
///
/// # Errors
///
/// If the model has no plain mean, or as for [`run`](crate::run).
pub fn bias_profile(
    model: &Model,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Profile, Error> {
    if model.dynamics().is_some_and(|own| own.is::<ubta_modelfile::StepsAhead>()) {
        return Err(Error::usage(
            "a chain with a horizon is measured from its start, so it has no warm-up",
        )
        .with_help("leave `horizon` out to measure the bias of its long-run averages"));
    }
    if model.dynamics().is_some() {
        return Err(Error::usage(
            "only a chain has a warm-up to measure, and [sde] and [posterior] are no chains",
        )
        .with_help("use `ubta run`, whose result for a posterior has its meeting times"));
    }
    let mut notes = model.notes().to_vec();
    let (mut names, mut outputs) = (Vec::new(), Vec::new());
    for measure in model.measures() {
        if let Statistic::Mean { output } = *measure.statistic() {
            names.push(measure.name());
            outputs.push(output);
        } else {
            notes.push(format!("{} is left out, since it is not a plain mean", measure.name()));
        }
    }
    if names.is_empty() {
        return Err(Error::spelled(|s| {
            Error::usage("the bias is measured for plain means, and the model has none")
                .with_help(format!("add one, as in {} measure.mean_wait=wait", s.option("set")))
        }));
    }
    if model.diagram().is_some() {
        notes.push(
            "Customers who are still in the network when a run ends count as if they had not waited. A simulator \
             that leaves them out usually has less bias than this"
                .to_owned(),
        );
    }
    let process = model.process_of(&outputs);
    let report = time_average::bias_profile(&process, request, driver).map_err(|error| {
        let name = error.output().map(|output| names[output]);
        let named = |error: Error, name| error.of_measure(name).about(name);
        name.into_iter().fold(error.into(), named).explained(&[model])
    })?;

    let figure = |estimate: &Estimate| Figure::new(estimate, request.confidence);
    let random = ubta_core::is_random(&process);
    let bias = |estimate: &Estimate| match estimate.std_error {
        // No pair was still apart, which does not show that none can be.
        Some(0.0) if random => Figure { value: estimate.value, ..Figure::default() },
        _ => figure(estimate),
    };
    let measures = report.details.iter().enumerate().map(|(index, found)| {
        let rows = found.lengths.iter().map(|at| AtLength {
            length: at.length,
            whole: bias(&at.whole),
            after_a_tenth: bias(&at.after_a_tenth),
        });
        Bias {
            name: names[index].to_owned(),
            mean: figure(&report.estimates[index]),
            tolerance: found.tolerance,
            warm_up: found.warm_up,
            lengths: rows.collect(),
        }
    });
    let known = model.warnings().iter().map(|warning| Notice::new(warning.code(), warning));
    let found = report.warnings.iter().map(|warning| match warning.output() {
        Some(output) => Notice {
            measure: Some(names[output].to_owned()),
            ..Notice::new(warning.code(), format!("{}: {warning}", names[output]))
        },
        None => Notice::new(warning.code(), warning),
    });
    Ok(Profile {
        seed: request.seed,
        confidence: request.confidence,
        steps: report.steps,
        measures: measures.collect(),
        warnings: known.chain(found).collect(),
        notes,
    })
}
