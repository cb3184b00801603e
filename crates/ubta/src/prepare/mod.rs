//! From a model file and settings to a study, and the process that goes with it.

mod settle;
mod sweep;
mod trial;

use ubta_core::{Joint, Member, Process, is_random};
use ubta_modelfile::{Dynamics, Model, ModelFile, Statistic};

use crate::draws::Drawn;
use crate::error::Error;
use crate::study::{Case, Estimator, Kind, Measure, Notice, Study};
use crate::tuning::Subject;

#[derive(Debug)]
pub struct Prepared {
    pub study: Study,
    /// One for each case that runs.
    pub models: Vec<Model>,
    /// The most steps that one of those took when it was tried alone.
    longest_trial: u64,
}

impl Prepared {
    /// A study of no case yet.
    fn new(file: String, method: Estimator) -> Self {
        let (cases, notes) = Default::default();
        let study = Study { file, method, cases, outputs: 0, step_cost: 0, trial_steps: 0, notes };
        Self { study, models: Vec::new(), longest_trial: 0 }
    }

    /// The study of the file's own model.
    pub fn single(file: &ModelFile, method: Estimator) -> Result<Self, Error> {
        let mut prepared = Self::new(file.name().to_owned(), method);
        prepared.add(Vec::new(), file.model()?)?;
        Ok(prepared)
    }

    /// Adds a case to run, whose outputs follow those of the cases before it.
    fn add(&mut self, setting: Vec<(String, String)>, model: Model) -> Result<(), Error> {
        let case = describe(&model, self.study.outputs)?;
        self.study.cases.push(Case { setting, ..case });
        self.study.outputs += model.outputs();
        self.study.step_cost += match drawn([&model]) {
            Some(drawn) => drawn.step_cost()?,
            None => model.process().step_cost(),
        };
        self.models.push(model);
        Ok(())
    }

    /// What the study's measures read.
    pub fn subject(&self) -> Subject<'_> {
        drawn(&self.models).map_or_else(|| Subject::Chain(self.process()), Subject::Drawn)
    }

    /// The same, for the work that only a chain has.
    pub fn process(&self) -> Box<dyn Process + '_> {
        if !self.study.is_sweep() {
            return self.models[0].process();
        }
        let running = self.study.cases.iter().filter(|case| case.refusal.is_none());
        let members = running
            .zip(&self.models)
            .map(|(case, model)| Member { label: case.label(), process: model.process() });
        Box::new(Joint::new(members.collect()))
    }
}

/// The models of one file, unless they are chains.
fn drawn<'a>(models: impl IntoIterator<Item = &'a Model>) -> Option<Drawn<'a>> {
    let (mut equations, mut posteriors) = (Vec::new(), Vec::new());
    for model in models {
        match model.dynamics() {
            Dynamics::Chain => return None,
            Dynamics::Sde(equation) => equations.push(equation),
            Dynamics::Posterior(posterior) => posteriors.push(posterior),
        }
    }
    Some(if posteriors.is_empty() {
        Drawn::Equations(equations)
    } else {
        Drawn::Posteriors(posteriors)
    })
}

/// The case of a model whose outputs are numbered from `first`.
fn describe(model: &Model, first: usize) -> Result<Case, Error> {
    let measure = |measure: &ubta_modelfile::Measure| {
        let kind = match *measure.statistic() {
            Statistic::Mean { output } => Kind::Mean { output: first + output },
            Statistic::Quantile { output, probability } => {
                Kind::Quantile { output: first + output, probability }
            }
            Statistic::FunctionOfMeans(ref function) => {
                Kind::FunctionOfMeans { first, function: function.clone() }
            }
            _ => {
                return Err(Error::usage(format!(
                    "this version cannot estimate {}",
                    measure.name()
                )));
            }
        };
        Ok(Measure { name: measure.name().to_owned(), formula: measure.formula().to_owned(), kind })
    };
    Ok(Case {
        model: model.text().to_owned(),
        random: !model.is_chain() || is_random(&model.process()),
        measures: model.measures().iter().map(measure).collect::<Result<_, _>>()?,
        notes: model.notes().to_vec(),
        warnings: model.warnings().iter().map(|own| Notice::new(own.code(), own)).collect(),
        diagram: model.diagram(),
        ..Case::default()
    })
}
