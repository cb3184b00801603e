//! Posteriors of real size beside NumPyro's NUTS: the time until every mean has a standard error of a hundredth of its
//! variable's standard deviation.

use std::cell::Cell;

use anyhow::{Result, ensure};
use ubta::{ModelFile, Precision, Settings, Simulation, Stream, Threads};

use crate::files::WHOLE;
use crate::peers::Peers;
use crate::race::{Expected, Goal, Lap, Race};

/// In standard deviations.
const ERROR: f64 = 0.01;

/// A contender's mean of the first variable may be this many standard deviations off, as one standard error.
const CHECK: f64 = 0.03;

struct Posterior {
    name: String,
    /// The table but for its data, and each entry of those as a list.
    table: String,
    data: [(&'static str, String); 2],
    /// The metrics that NUTS is tried with, and the ratio to reach.
    metrics: &'static [&'static str],
    goal: f64,
}

/// Its columns share a part, which gives each two a correlation of a third.
fn logistic(size: usize, rows: usize) -> Posterior {
    let mut stream = Stream::new(1);
    let truth = Vec::from_iter((0..size).map(|_| stream.normal() / (size as f64).sqrt()));
    let (mut x, mut y) = (Vec::new(), Vec::new());
    for _ in 0..rows {
        let common = 0.7 * stream.normal();
        let row = Vec::from_iter((0..size).map(|_| common + stream.normal()));
        let log_odds: f64 = row.iter().zip(&truth).map(|(x, b)| x * b).sum();
        y.push(u8::from(stream.uniform() * (1.0 + (-log_odds).exp()) < 1.0));
        x.push(row);
    }
    Posterior {
        name: format!("logistic, {size}"),
        table: format!(
            "start.b = 'zeros({size})'\nlog_density = 'sum(log_pdf(y, bernoulli(p=logistic(X @ b)))) \
             + sum(log_pdf(b, normal(mean=0, sd=2)))'"
        ),
        data: [("X", format!("{x:?}")), ("y", format!("{y:?}"))],
        metrics: &["dense", "diagonal"],
        goal: 10.0,
    }
}

/// Every group has a row, and the first few have many.
fn groups(count: usize, rows: usize, metrics: &'static [&'static str], goal: f64) -> Posterior {
    let mut stream = Stream::new(2);
    let effects = Vec::from_iter((0..count).map(|_| 1.3 + 0.35 * stream.normal()));
    let group =
        |row| if row < count { row } else { (count as f64 * stream.uniform().powi(2)) as usize };
    let group = Vec::from_iter((0..rows).map(group));
    let y = Vec::from_iter(group.iter().map(|&own| effects[own] + 0.8 * stream.normal()));
    Posterior {
        name: format!("{count} groups"),
        table: format!(
            "start = {{ mu = 0, tau = 1, sigma = 1, z = 'zeros({count})' }}\n\
             bounds = {{ tau = [0, inf], sigma = [0, inf] }}\n\
             log_density = 'sum(log_pdf(y, normal(mean=mu + tau * z[group], sd=sigma))) \
             + sum(log_pdf(z, normal(mean=0, sd=1))) - mu^2 / 50 - (tau^2 + sigma^2) / 8'"
        ),
        data: [
            ("group", format!("{:?}", Vec::from_iter(group.iter().map(|own| own + 1)))),
            ("y", format!("{y:?}")),
        ],
        metrics,
        goal,
    }
}

impl Posterior {
    fn enter<'a>(self, race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
        let lines = self.data.iter().map(|(name, list)| format!("data.{name} = {list}\n"));
        let table = format!("[posterior]\n{}\n{}", self.table, String::from_iter(lines));
        // A run that is not timed finds the standard deviations, which are the units of the measures.
        let usual = ubta::run(&ModelFile::parse(&table, "model.toml", "")?, &Settings::default())?;
        let spreads = usual
            .answers()
            .iter()
            .filter_map(|own| Some((own.name().strip_prefix("sd_")?, own.estimate().value)));
        let (names, spreads): (Vec<_>, Vec<_>) = spreads.unzip();
        let mut variables = Vec::from_iter(names.iter().filter_map(|own| own.split('[').next()));
        variables.dedup();
        let text =
            format!("{table}[measure]\nm = 'concat({}) / {spreads:?}'", variables.join(", "));
        let expected = Expected(usual.answers()[0].estimate().value, CHECK * spreads[0]);
        let (file, one, seed) =
            (ModelFile::parse(&text, "model.toml", "")?, Threads::new(1)?, Cell::new(0));
        let ours = format!("{}: ubta", self.name);
        race.enter(&ours, expected, move || {
            let mut settings = Settings::default();
            seed.set(seed.get() + 1);
            (settings.seed, settings.precision) =
                (Some(seed.get()), Some(Precision::Absolute(1.96 * ERROR)));
            let simulation = Simulation::new(&file, &settings, &one)?;
            Lap::of(|| {
                let outcome = simulation.run(&one)?;
                ensure!(outcome.warnings().is_empty(), "{:?}", outcome.warnings());
                Ok((outcome.answers()[0].estimate().value * spreads[0], WHOLE))
            })
        });
        let path = peers.folder.join(self.name.replace(' ', "") + ".json");
        let [a, b] = self.data.map(|(name, list)| format!("{name:?}: {list}"));
        std::fs::write(&path, format!("{{{a}, {b}}}"))?;
        for metric in self.metrics.iter().filter(|_| peers.has("numpyro")) {
            let (theirs, arguments) =
                (format!("{}: NUTS, {metric}", self.name), format!("{} {metric}", path.display()));
            race.enter(&theirs, expected, move || peers.run("numpyro", &arguments));
            race.compare(theirs, &ours, Goal::AtLeast(self.goal));
        }
        Ok(())
    }
}

pub fn enter<'a>(race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
    let all = [
        logistic(25, 1000),
        groups(88, 900, &["dense", "diagonal"], 3.0),
        groups(1000, 10_000, &["diagonal"], 1.0),
    ];
    all.into_iter().try_for_each(|own| own.enter(race, peers))
}
