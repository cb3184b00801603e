//! Runs contenders in turn, round after round, and compares their times.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use comfy_table::{Table, presets};

/// What one run of a contender found, and its time: in nanoseconds for each unit of work, unless the race says otherwise.
pub struct Lap {
    pub mean: f64,
    pub time: f64,
}

impl Lap {
    /// Times something that returns its mean and its units of work.
    pub fn of(run: impl FnOnce() -> Result<(f64, u64)>) -> Result<Self> {
        let start = Instant::now();
        let (mean, units) = run()?;
        Ok(Self { mean, time: start.elapsed().as_secs_f64() * 1e9 / units as f64 })
    }
}

/// The exact mean that a contender should find, and the standard error that it has.
#[derive(Clone, Copy)]
pub struct Expected(pub f64, pub f64);

struct Contender<'a> {
    name: String,
    expected: Expected,
    run: Box<dyn Fn() -> Result<Lap> + 'a>,
}

/// What a ratio of two times should be.
#[derive(Clone, Copy)]
pub enum Goal {
    AtLeast(f64),
    AtMost(f64),
    Shown,
}

struct Ratio {
    over: String,
    under: String,
    goal: Goal,
}

#[derive(Default)]
pub struct Race<'a> {
    contenders: Vec<Contender<'a>>,
    ratios: Vec<Ratio>,
}

impl<'a> Race<'a> {
    pub fn enter(
        &mut self,
        name: impl Into<String>,
        expected: Expected,
        run: impl Fn() -> Result<Lap> + 'a,
    ) {
        self.contenders.push(Contender { name: name.into(), expected, run: Box::new(run) });
    }

    /// Asks for the time of `over` divided by that of `under`. It is left out if either did not run.
    pub fn compare(&mut self, over: impl Into<String>, under: impl Into<String>, goal: Goal) {
        self.ratios.push(Ratio { over: over.into(), under: under.into(), goal });
    }

    /// Fails if a contender's mean is more than four standard errors from the exact one.
    pub fn run(self, rounds: u16) -> Result<Times> {
        let mut laps: Vec<_> =
            self.contenders.iter().map(|contender| (contender.name.clone(), Vec::new())).collect();
        for round in 1..=rounds {
            eprintln!("round {round} of {rounds}");
            for (Contender { name, expected, run }, (_, laps)) in
                self.contenders.iter().zip(&mut laps)
            {
                let lap = run().with_context(|| format!("{name} failed"))?;
                let &Expected(exact, error) = expected;
                ensure!(
                    (lap.mean - exact).abs() <= 4.0 * error,
                    "{name} found {}, not {exact} ± {error}",
                    lap.mean
                );
                laps.push(lap);
            }
        }
        Ok(Times { laps, ratios: self.ratios })
    }
}

pub struct Times {
    laps: Vec<(String, Vec<Lap>)>,
    ratios: Vec<Ratio>,
}

impl Times {
    fn of(&self, name: &str) -> Option<Vec<f64>> {
        let (_, laps) = self.laps.iter().find(|(own, _)| own == name)?;
        Some(laps.iter().map(|lap| lap.time).collect())
    }

    pub fn median(&self, name: &str) -> Option<f64> {
        self.of(name).map(median)
    }

    /// `unit` is that of the laps' times.
    pub fn print(&self, unit: &str) {
        let rows = self.laps.iter().map(|(name, laps)| {
            let times: Vec<_> = laps.iter().map(|lap| lap.time).collect();
            vec![
                name.clone(),
                format!("{:.2}", least(&times)),
                format!("{:.2}", median(times)),
                format!("{:.4}", laps[0].mean),
            ]
        });
        let [best, median] = ["best", "median"].map(|which| format!("{which} {unit}"));
        print_table(&["contender", &best, &median, "mean found"], rows);
        print_table(
            &["time of", "over time of", "best", "median", "goal"],
            self.ratios.iter().filter_map(|ratio| self.row(ratio)),
        );
        println!(
            "Best is the ratio of the least disturbed runs. Median is that of the rounds' own ratios.\n"
        );
    }

    fn row(&self, Ratio { over, under, goal }: &Ratio) -> Option<Vec<String>> {
        let (a, b) = (self.of(over)?, self.of(under)?);
        let ratios =
            [least(&a) / least(&b), median(a.iter().zip(&b).map(|(a, b)| a / b).collect())];
        let [best, median] = ratios.map(|ratio| format!("{ratio:.2}"));
        Some(vec![over.clone(), under.clone(), best, median, goal.verdict(&ratios)])
    }
}

impl Goal {
    /// The goal, and whether these measurements of the ratio meet it.
    pub fn verdict(self, ratios: &[f64]) -> String {
        let (goal, met) = match self {
            Self::AtLeast(bound) => {
                (format!("≥ {bound}"), ratios.iter().filter(|&&ratio| ratio >= bound).count())
            }
            Self::AtMost(bound) => {
                (format!("≤ {bound}"), ratios.iter().filter(|&&ratio| ratio <= bound).count())
            }
            Self::Shown => return String::new(),
        };
        match met {
            0 => format!("{goal}, missed"),
            _ if met == ratios.len() => format!("{goal}, met"),
            _ => format!("{goal}, borderline"),
        }
    }
}

fn least(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

pub fn print_table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
    println!(
        "{}\n",
        Table::new().load_style(presets::ASCII_MARKDOWN).set_header(header).add_rows(rows)
    );
}
