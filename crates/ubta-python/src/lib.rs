//! The private module beneath the `ubta` Python package. It takes a model as the text of a model file and options as
//! the program's flags, and gives back the program's JSON. So Python has no rule of its own, and gets the same bits.

#![cfg(feature = "python")]

mod source;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use ubta::{Error, ModelFile, Outcome, Simulation, Variation, render};
use ubta_cli::args::{self, MachineArgs};

use crate::source::{Source, floats};
use crate::worker::{Watch, guarded};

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
    done: Arc<(Simulation, Outcome, MachineArgs)>,
}

#[pymethods]
impl Run {
    /// The report without the bias profile.
    fn page(&self) -> PyResult<String> {
        guarded(|| Ok(self.done.1.to_html()))
    }

    fn report(&self, progress: &Bound<PyAny>) -> PyResult<String> {
        let done = Arc::clone(&self.done);
        worker::run(progress, false, move |watch| {
            let (simulation, outcome, machine) = &*done;
            let profile = simulation.profile_for_report(outcome, &watch.threads(machine)?);
            Ok(render::page(outcome, Some(profile.as_ref()), ""))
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
    worker::run(progress, settings.checkpoint.is_some(), move |watch: &Watch| {
        let threads = watch.threads(&args.machine)?;
        let simulation = Simulation::new(&source.file()?, &settings, &threads)?;
        let outcome = simulation.run(&threads)?.in_keywords();
        Ok(Run {
            json: outcome.to_json(),
            text: outcome.to_string(),
            csv: outcome.to_csv(),
            headings: render::headings(&outcome),
            records: render::records(&outcome),
            tables: render::tables(&outcome),
            remarks: render::sentences(&outcome),
            done: Arc::new((simulation, outcome, args.machine)),
        })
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
    worker::run(progress, false, move |watch| {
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
    worker::run(progress, false, move |_| {
        Ok(ubta::fit_garch_for_python(&args.data_file()?, values, &labels, &args.settings())?
            .to_json())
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
        Failure, Run, bias, check_report, check_values, command, fit_garch, nature, printable,
        read, run, write,
    };
    use pyo3::prelude::*;

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        ubta_cli::quiet_damaged_workbooks();
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
