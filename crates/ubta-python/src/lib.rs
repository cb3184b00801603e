//! The private module beneath the `ubta` Python package. It takes a model as the text of a model file and options as
//! the program's flags, and gives back the program's JSON. So Python has no rule of its own, and gets the same bits.

#![cfg(feature = "python")]

mod source;
mod worker;

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use ubta::data::DataFile;
use ubta::render::{self, Heading};
use ubta::{Error, ModelFile, Optimum, Outcome, Simulation, Spelling, Variation};
use ubta_cli::args::{self, MachineArgs};

use crate::source::{Source, floats};
use crate::worker::{Interrupted, Watch, guarded};

pyo3::create_exception!(
    _ubta,
    Failure,
    PyException,
    "Its arguments are an error's JSON and its text."
);

fn failure(error: impl Into<Error>) -> PyErr {
    let error = error.into().in_keywords();
    Failure::new_err((error.to_json(), ubta_cli::diagnostic(&error)))
}

/// A finished run, in the forms that are quick to make, and with what its report needs.
#[pyclass(frozen)]
struct Run {
    #[pyo3(get)]
    json: String,
    #[pyo3(get)]
    text: String,
    #[pyo3(get)]
    csv: String,
    /// The CSV's heading and rows, before they are text.
    #[pyo3(get)]
    headings: Vec<String>,
    #[pyo3(get)]
    records: Vec<render::Record>,
    /// The cells of the text's tables, and the lines below them.
    #[pyo3(get)]
    tables: Vec<Vec<Vec<String>>>,
    #[pyo3(get)]
    remarks: Vec<String>,
    done: Arc<(Done, MachineArgs)>,
}

type Variables = Vec<(String, Option<usize>)>;

enum Done {
    Run(Box<(Simulation, Outcome)>),
    Search(Box<Optimum>),
}

impl Run {
    fn new(done: Done, machine: MachineArgs) -> Self {
        let (outcome, [json, text, csv]) = match &done {
            Done::Run(own) => (&own.1, [own.1.to_json(), own.1.to_string(), own.1.to_csv()]),
            Done::Search(own) => (own.outcome(), [own.to_json(), own.to_string(), own.to_csv()]),
        };
        Self {
            json,
            text,
            csv,
            headings: render::headings(outcome),
            records: render::records(outcome),
            tables: render::tables(outcome),
            remarks: render::sentences(outcome),
            done: Arc::new((done, machine)),
        }
    }
}

#[pymethods]
impl Run {
    /// For a search: the lines that state the choice, the cells of the targets' table, and the lines that follow it.
    fn decision(&self) -> (Vec<String>, Vec<Vec<String>>, Vec<String>) {
        match &self.done.0 {
            Done::Run(_) => Default::default(),
            Done::Search(own) => render::decision(own),
        }
    }

    /// The report without the parts that need further runs.
    fn page(&self) -> PyResult<String> {
        guarded(|| match &self.done.0 {
            Done::Run(own) => Ok(own.1.to_html()),
            Done::Search(own) => Ok(own.page(Heading::default(), None)),
        })
    }

    /// Each variable with its length if it is a vector, and the floats of all their entries as bytes.
    fn draws(&self, progress: &Bound<PyAny>) -> PyResult<(Variables, Vec<u8>)> {
        let done = Arc::clone(&self.done);
        worker::run(progress, Interrupted::IsLeft, move |watch| {
            let Done::Run(own) = &done.0 else {
                return Err(Error::usage("a search has no draws: run the model at its choice"));
            };
            let draws = own.0.draws(&own.1, &watch.threads(&done.1)?)?;
            let bytes = draws.columns().flat_map(|own| own.1).flat_map(|own| own.to_ne_bytes());
            Ok((draws.variables().to_vec(), bytes.collect()))
        })
    }

    fn report(&self, title: Option<String>, progress: &Bound<PyAny>) -> PyResult<String> {
        let done = Arc::clone(&self.done);
        worker::run(progress, Interrupted::IsLeft, move |watch| {
            let (heading, threads) =
                (Heading { title: title.as_deref(), command: "" }, watch.threads(&done.1)?);
            Ok(match &done.0 {
                Done::Run(own) => {
                    let profile = own.0.profile_for_report(&own.1, &threads);
                    render::page(&own.1, Some(profile.as_ref()), heading)
                }
                Done::Search(own) => own.page(heading, Some(&threads)),
            })
        })
    }
}

#[pyfunction]
fn run(
    source: Source,
    flags: Vec<OsString>,
    vary: Vec<(String, Vec<String>)>,
    progress: &Bound<PyAny>,
) -> PyResult<Run> {
    let args = args::of_run(flags).map_err(failure)?;
    let mut settings = args.settings();
    settings.vary = vary.into_iter().map(|(key, values)| Variation::new(key, values)).collect();
    let interrupted =
        if settings.checkpoint.is_some() { Interrupted::Saves } else { Interrupted::IsLeft };
    worker::run(progress, interrupted, move |watch: &Watch| {
        let threads = watch.threads(&args.machine)?;
        let simulation = Simulation::new(&source.file()?, &settings, &threads)?;
        let outcome = simulation.run(&threads)?.in_keywords();
        Ok(Run::new(Done::Run(Box::new((simulation, outcome))), args.machine))
    })
}

#[pyfunction]
fn optimize(source: Source, flags: Vec<OsString>, progress: &Bound<PyAny>) -> PyResult<Run> {
    let args = args::of_optimize(flags).map_err(failure)?;
    worker::run(progress, Interrupted::GivesItsBest, move |watch: &Watch| {
        let (settings, threads) = (args.auto.settings(), watch.threads(&args.machine)?);
        let best =
            ubta::optimize_watched(&source.file()?, &settings, &threads, &|best| watch.tell(best))?;
        Ok(Run::new(Done::Search(Box::new(best.in_keywords())), args.machine))
    })
}

/// The profile's JSON and its text.
#[pyfunction]
fn bias(
    source: Source,
    flags: Vec<OsString>,
    progress: &Bound<PyAny>,
) -> PyResult<(String, String)> {
    let args = args::of_bias(flags).map_err(failure)?;
    worker::run(progress, Interrupted::IsLeft, move |watch| {
        let (model, threads) = (source.file()?.model()?, watch.threads(&args.machine)?);
        let profile = ubta::bias_profile(&model, &args.request(), &threads)?;
        Ok((profile.to_json(), profile.to_string()))
    })
}

/// The JSON of a fit to these values, or else to the file.
#[pyfunction]
fn fit_garch(
    path: PathBuf,
    values: Option<PyBackedBytes>,
    labels: Vec<Vec<String>>,
    flags: Vec<OsString>,
    progress: &Bound<PyAny>,
) -> PyResult<String> {
    let args = args::of_garch(path, flags).map_err(failure)?;
    let values = values.map(|bytes| floats(&bytes));
    worker::run(progress, Interrupted::IsLeft, move |_| {
        Ok(ubta::fit_garch_for_python(&args.data_file()?, values, &labels, &args.settings())?
            .to_json())
    })
}

/// Floats as bytes, by name.
type Lists = HashMap<&'static str, Vec<u8>>;

/// The JSON, the check and the page of a fit to the log in this CSV `content`, or else in the file. With them come the
/// lists that its model names.
#[pyfunction]
fn fit_queue(
    path: PathBuf,
    content: Option<String>,
    flags: Vec<OsString>,
    progress: &Bound<PyAny>,
) -> PyResult<([String; 3], Lists)> {
    let args = args::of_queue(path, flags).map_err(failure)?;
    worker::run(progress, Interrupted::IsLeft, move |watch| {
        let file = content.into_iter().fold(args.data_file()?, DataFile::with_content);
        let threads = watch.threads(&args.machine)?;
        let fit = ubta::fit_queue_on(&file, &args.settings(), Spelling::Keywords, &threads)?;
        let bytes = |values: Vec<f64>| values.into_iter().flat_map(f64::to_ne_bytes).collect();
        let lists = fit.lists().into_iter().map(|(name, values)| (name, bytes(values)));
        Ok(([fit.to_json(), fit.to_string(), fit.to_html()], lists.collect()))
    })
}

/// The text of a model file, once it is known to parse.
#[pyfunction]
fn read(path: PathBuf) -> PyResult<String> {
    guarded(|| Ok(ModelFile::read(path)?.kind()?.1.text().to_owned()))
}

#[pyfunction]
fn check_values(values: &[u8]) -> PyResult<()> {
    guarded(|| Ok(ubta::data::Observations::checked(floats(values)).map(drop)?))
}

#[pyfunction]
fn check_report(path: PathBuf) -> PyResult<()> {
    guarded(|| ubta_cli::check_report(&path))
}

#[pyfunction]
fn write(path: PathBuf, text: &str) -> PyResult<()> {
    Ok(ubta::parallel::write_whole(&path, text.as_bytes())?)
}

/// Whether a formula of this model is true or false, and whether it stands for many numbers.
#[pyfunction]
fn nature(model: &str, formula: &str, conditions: Vec<String>) -> PyResult<(bool, bool)> {
    guarded(|| {
        let own = ModelFile::parse(model, "<model>", "")?.nature(formula, &conditions)?;
        Ok((own.is_condition, own.is_many))
    })
}

#[pyfunction]
fn printable(text: &str) -> String {
    ubta::data::wording::printable(text)
}

/// Runs the program, and gives its exit status.
#[pyfunction]
fn command(py: Python, words: Vec<OsString>) -> PyResult<u8> {
    py.detach(|| guarded(|| Ok(ubta_cli::main(&words))))
}

#[pymodule]
mod _ubta {
    #[pymodule_export]
    use super::{
        Failure, Run, bias, check_report, check_values, command, fit_garch, fit_queue, nature,
        optimize, printable, read, run, write,
    };
    use pyo3::prelude::*;

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        ubta_cli::quiet_damaged_workbooks();
        module.add("CHAINS", ubta::Draws::CHAINS)?;
        module.add("CAVEAT", ubta::Draws::CAVEAT)?;
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
