//! Searches on random problems whose exact answers are known.

mod problems;

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use ubta::{ModelFile, Settings, Verdict};

use self::problems::{KINDS, Problem, Truth};
use crate::audit::dice::Dice;
use crate::output::{Bench, Column, significant};

#[derive(clap::Args)]
pub struct Options {
    /// The kinds of problem [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    kind: Vec<String>,
    /// How many problems to draw of each
    #[arg(long, default_value_t = 25, value_parser = clap::value_parser!(u64).range(1..))]
    problems: u64,
}

/// What came of one problem.
#[derive(Serialize)]
struct Search {
    kind: &'static str,
    index: u64,
    /// Whether the choice meets the targets, and no rival that does is cheaper.
    optimal: bool,
    /// Whether it misses some, which were all called undecided.
    excused: bool,
    undecided: bool,
    falsely_met: bool,
    /// Whether a setting that was said to surely meet them does not.
    falsely_sure: bool,
    exhaustive: bool,
    seconds: f64,
}

fn numbers(setting: &[(String, String)]) -> Result<Vec<usize>> {
    let parts = setting.iter().flat_map(|own| own.1.trim_matches(['[', ']']).split(", "));
    parts.map(|own| own.parse().context("a chosen value is no whole number")).collect()
}

fn search(
    (kind, index): (&'static str, u64),
    problem: &Problem,
    seed: u64,
    bench: &Bench,
) -> Result<Search> {
    let (mut settings, began) = (Settings::default(), Instant::now());
    settings.seed = Some(seed);
    let file = ModelFile::parse(&problem.text, "model.toml", "")?;
    let best = ubta::optimize_on(&file, &settings, &bench.driver)
        .with_context(|| format!("--seed {seed} on\n{}", problem.text))?;
    let (seconds, chosen) = (began.elapsed().as_secs_f64(), numbers(best.chosen())?);
    let truth = (problem.truth)(&chosen).context("the choice is unstable")?;
    let misses = best.targets().iter().zip(&truth.slacks).filter(|own| *own.1 < 0.0);
    let misses = Vec::from_iter(misses.map(|own| own.0.verdict()));
    let beats = |own: &Truth| own.is_feasible() && own.cost < truth.cost - 1e-9;
    let better = (problem.rivals)(&chosen)
        .into_iter()
        .find_map(|own| Some((own.clone(), (problem.truth)(&own).filter(beats)?)));
    let sure = best.surely_met_at().map(|own| numbers(&own)).transpose()?;
    let found = Search {
        kind,
        index,
        optimal: misses.is_empty() && better.is_none(),
        excused: !misses.is_empty() && misses.iter().all(|&own| own == Verdict::Undecided),
        undecided: best.targets().iter().any(|own| own.verdict() == Verdict::Undecided),
        falsely_met: misses.contains(&Verdict::Met),
        falsely_sure: sure
            .is_some_and(|own| !(problem.truth)(&own).is_some_and(|own| own.is_feasible())),
        exhaustive: best.is_exhaustive(),
        seconds,
    };
    if !found.optimal && !found.excused || found.falsely_sure {
        let better =
            better.map_or(String::new(), |(own, truth)| format!("# {own:?} has {truth:?}.\n"));
        bench.print(&format!(
            "# With --seed {seed} the choice is {chosen:?}, which has {truth:?}.\n{better}{}",
            problem.text
        ))?;
    }
    Ok(found)
}

fn count(own: &[&Search], has: fn(&Search) -> bool) -> String {
    own.iter().filter(|own| has(own)).count().to_string()
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let names = KINDS.map(|own| own.0);
    ensure!(
        options.kind.iter().all(|own| names.contains(&&**own)),
        "--kind must be among {}",
        names.join(", ")
    );
    let kinds = (0..).zip(KINDS).filter(|(_, own)| {
        options.kind.is_empty() || options.kind.iter().any(|name| name == own.0)
    });
    let (bar, mut searches) =
        (bench.progress("choices", kinds.clone().count() as u64 * options.problems), Vec::new());
    for (number, (name, draw)) in kinds {
        for index in 0..options.problems {
            let seed = bench.seed(&[number, index]);
            searches.push(search(
                (name, index),
                &draw(&mut Dice::new(seed)),
                seed % 1_000_000,
                bench,
            )?);
            bar.inc(1);
        }
    }
    let rows = Vec::from_iter(searches.chunk_by(|a, b| a.kind == b.kind).map(Vec::from_iter));
    let columns: [Column<Vec<&Search>>; 10] = [
        ("Kind", |own| own[0].kind.to_owned()),
        ("Problems", |own| own.len().to_string()),
        ("Optimal", |own| count(own, |own| own.optimal)),
        ("Missed, and marked undecided", |own| count(own, |own| own.excused)),
        ("Wrong", |own| count(own, |own| !own.optimal && !own.excused)),
        ("Falsely met", |own| count(own, |own| own.falsely_met)),
        ("Undecided", |own| count(own, |own| own.undecided)),
        ("Falsely sure", |own| count(own, |own| own.falsely_sure)),
        ("Exhaustive", |own| count(own, |own| own.exhaustive)),
        ("Mean seconds", |own| {
            significant(own.iter().map(|own| own.seconds).sum::<f64>() / own.len() as f64, 2)
        }),
    ];
    bench.print_rows("Searches against exact optima", &rows, &columns)?;
    bench.write_csv("choices.csv", &searches)
}
