//! An autoregression of 50 variables as a model file, beside NumPy: step for step, and to a precision.

use std::cell::Cell;
use std::f64::consts::PI;

use anyhow::Result;
use nalgebra::DMatrix;
use ubta::{Method, ModelFile, Precision, Settings, Simulation, Stream, Threads};

use crate::files::WHOLE;
use crate::memory::peak_megabytes;
use crate::peers::Peers;
use crate::race::{Expected, Goal, Lap, Race, print_table};

const SIZE: usize = 50;

/// The largest size of an eigenvalue.
const RADIUS: f64 = 0.9;

/// NumPy has the same.
const PATHS: u64 = 1024;
const STEPS: u64 = 2000;
const WARM_UP: u64 = 60;

/// The normal's 95th percentile.
const HIGH: f64 = 1.644_853_626_951_472_2;

pub struct Autoregression {
    table: String,
    /// The matrix's file, for NumPy.
    path: String,
    covariance: DMatrix<f64>,
}

impl Autoregression {
    /// A dense matrix of independent normal entries, so that no variable or sum of them is a chain by itself.
    pub fn new(peers: &Peers) -> Result<Self> {
        let mut stream = Stream::new(1);
        let any = DMatrix::from_fn(SIZE, SIZE, |_, _| stream.normal());
        let sizes = any.complex_eigenvalues().map(|own| own.re.hypot(own.im));
        let (matrix, unit) = (any * (RADIUS / sizes.max()), DMatrix::identity(SIZE, SIZE));
        let covariance =
            (0..500).fold(unit.clone(), |own, _| &matrix * own * matrix.transpose() + &unit);
        let rows = Vec::from_iter(matrix.row_iter().map(|row| Vec::from_iter(row.iter().copied())));
        let path = peers.folder.join("matrix.txt");
        std::fs::write(
            &path,
            format!("{rows:?}").replace("], ", "\n").replace(['[', ']', ','], ""),
        )?;
        let table = format!(
            "[chain]\nparameters.A = {rows:?}\nstart.x = 'zeros({SIZE})'\n\
             noise.e = 'normal(mean=0, sd=1, size={SIZE})'\nnext.x = 'A @ x + e'\n"
        );
        Ok(Self { table, path: path.display().to_string(), covariance })
    }

    /// Enters ubta, whose lap has so many units, and NumPy with these arguments.
    fn enter<'a>(
        &self,
        (race, peers): (&mut Race<'a>, &'a Peers),
        (formula, expected): (&str, Expected),
        (settings, units): (Settings, u64),
        (arguments, goal): (String, f64),
    ) -> Result<()> {
        let (text, one, seed) =
            (format!("{}[measure]\nm = '{formula}'", self.table), Threads::new(1)?, Cell::new(0));
        let [ours, theirs] = ["ubta", "numpy"].map(|own| format!("{formula:.10}: {own}"));
        race.enter(&ours, expected, move || {
            // A run's length depends on its pilot, so each round has another seed.
            seed.set(seed.get() + 1);
            let mut settings = settings.clone();
            settings.seed = Some(seed.get());
            Lap::of(|| {
                let file = ModelFile::parse(&text, "model.toml", "")?;
                let outcome = Simulation::new(&file, &settings, &one)?.run(&one)?;
                Ok((outcome.answers()[0].estimate().value, units))
            })
        });
        if peers.has("numpy-vectors") {
            let arguments = format!("{} {arguments}", self.path);
            race.enter(&theirs, expected, move || peers.run("numpy-vectors", &arguments));
        }
        race.compare(theirs, ours, Goal::AtLeast(goal));
        Ok(())
    }

    pub fn enter_steps<'a>(&self, race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
        let mut settings = Settings::default();
        (settings.method, settings.length, settings.replications) =
            (Method::Lr, Some(STEPS), Some(PATHS));
        settings.burn_in = Some(WARM_UP);
        let expected = Expected(self.covariance.trace(), 1e-3 * self.covariance.trace());
        self.enter(
            (race, peers),
            ("sum(x^2)", expected),
            (settings, STEPS * PATHS),
            (format!("step {STEPS}"), 1.0),
        )
    }

    /// Each measure has a standard error, as a share of its mean, that takes NumPy a few seconds.
    pub fn enter_precision<'a>(&self, race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
        let level = HIGH * self.covariance.sum().sqrt();
        for (mode, formula, exact, error) in [
            ("squares", "sum(x^2)".to_owned(), self.covariance.trace(), 2.5e-4),
            ("size", "abs(x[1])".to_owned(), (2.0 / PI * self.covariance[(0, 0)]).sqrt(), 3.5e-4),
            ("tail", format!("sum(x) > {level}"), 0.05, 2e-3),
        ] {
            let mut settings = Settings::default();
            settings.precision = Some(Precision::Relative(1.96 * error));
            let numpy = (format!("{mode} {error} {level}"), 5.0);
            self.enter(
                (race, peers),
                (&formula, Expected(exact, error * exact)),
                (settings, WHOLE),
                numpy,
            )?;
        }
        Ok(())
    }
}

/// The peak memory of a thousand quantiles, of one formula and of as many.
pub fn print_memory(peers: &Peers) -> Result<()> {
    let orders = Vec::from_iter((1..=1000).map(|own| f64::from(own) / 1001.0));
    let queue = "[queue]\narrivals = 'exponential(rate=0.5)'\nservice = 'exponential(mean=1)'";
    let chain = "[chain]\nstart.x = 'zeros(1000)'\nnoise.e = 'normal(mean=0, sd=1, size=1000)'\nnext.x = '0.5 * x + e'";
    let mut rows = Vec::new();
    for (name, table, formula) in [
        ("a queue's sojourn", queue, format!("quantile(sojourn, {orders:?})")),
        (
            "an SDE's end",
            "[sde]\nstart.x = 5\ndrift.x = '-x'\ndiffusion.x = 1\nhorizon = 1",
            format!("quantile(x, {orders:?})"),
        ),
        ("each entry of a vector", chain, "quantile(x, 0.9)".to_owned()),
    ] {
        let path = peers.folder.join("quantiles.toml");
        std::fs::write(&path, format!("{table}\n[measure]\nq = '{formula}'"))?;
        rows.push(vec![
            name.to_owned(),
            peak_megabytes(peers.ubta_on(&path, "--steps 3e6 --threads 2"))?,
        ]);
    }
    print_table(&["1,000 quantiles of", "peak memory"], rows);
    Ok(())
}
