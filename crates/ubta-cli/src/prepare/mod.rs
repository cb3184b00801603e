//! From a model file and flags to a study, and the process that goes with it.

mod meter;
mod settle;
mod sweep;
mod trial;

use ubta_core::Process;
use ubta_modelfile::{Model, ModelFile, Statistic};

use crate::args::ModelArgs;
use crate::failure::Failure;
use crate::joint::{self, Joint, Member};
use crate::study::{Case, Kind, Measure, Method, Notice, Study};

pub struct Prepared {
    pub study: Study,
    /// One for each case that runs.
    pub models: Vec<Model>,
    /// The most steps that one of those took when it was tried alone.
    longest_trial: u64,
}

/// Reads the model file, and applies `--set`.
pub fn read(args: &ModelArgs) -> Result<ModelFile, Failure> {
    let mut file = ModelFile::read(&args.model).map_err(|error| {
        let ending = args.model.extension().unwrap_or_default().to_ascii_lowercase();
        match ending.to_str() {
            Some("csv" | "tsv" | "xlsx") => Failure::from(error).with_help(
                "this looks like data, and a model file is needed: `ubta example clinic` shows \
                 how one names its data",
            ),
            _ => error.into(),
        }
    })?;
    for (key, value) in &args.set {
        file.set(key, value)?;
    }
    Ok(file)
}

impl Prepared {
    /// A study of no case yet.
    fn new(file: String, method: Method) -> Self {
        let (cases, notes) = Default::default();
        let study = Study { file, method, cases, outputs: 0, step_cost: 0, trial_steps: 0, notes };
        Self { study, models: Vec::new(), longest_trial: 0 }
    }

    /// The study of the file's own model.
    pub fn single(args: &ModelArgs, method: Method) -> Result<Self, Failure> {
        let mut prepared = Self::new(args.model.display().to_string(), method);
        prepared.add(Vec::new(), read(args)?.model()?)?;
        Ok(prepared)
    }

    /// Adds a case to run, whose outputs follow those of the cases before it.
    fn add(&mut self, setting: Vec<(String, String)>, model: Model) -> Result<(), Failure> {
        let case = describe(&model, self.study.outputs)?;
        self.study.cases.push(Case { setting, ..case });
        self.study.outputs += model.process().outputs();
        self.study.step_cost += model.process().step_cost();
        self.models.push(model);
        Ok(())
    }

    /// The process that the study's measures read.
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

/// The case of a model whose outputs are numbered from `first`.
fn describe(model: &Model, first: usize) -> Result<Case, Failure> {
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
                return Err(Failure::usage(format!(
                    "this version cannot estimate {}",
                    measure.name()
                )));
            }
        };
        Ok(Measure { name: measure.name().to_owned(), formula: measure.formula().to_owned(), kind })
    };
    Ok(Case {
        model: model.text().to_owned(),
        random: joint::is_random(&model.process()),
        measures: model.measures().iter().map(measure).collect::<Result<_, _>>()?,
        notes: model.notes().to_vec(),
        warnings: model.warnings().iter().map(|own| Notice::new(own.code(), own)).collect(),
        ..Case::default()
    })
}
