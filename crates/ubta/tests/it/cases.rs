//! The chains in `tests/chains`, each against what its own comments want.
//!
//! | Comment | Meaning |
//! |---|---|
//! | `# exact NAME = X` | A measure's true value |
//! | `# wants unbiased`, `consistent` | That status, the true values, and no other warning |
//! | `# wants right` | The true values and no doubt, with either status |
//! | `# wants right or warned` | The true values, with or without a warning |
//! | `# wants warning CODE`, `refusal WORDS` | That warning, or no estimate and those words |
//! | `# steps N`, `# precision X` | The request, where it is not the default |
//! | `# too few steps N` | This budget gets a warning, and the one that it advises gets the true values |
//! | `# enough steps N` | The request is too small to pin the values down, so they are checked on this budget too |
//! | `# takes minutes` | Only the coverage study runs it, and only by name |

use std::fs;
use std::path::Path;
use std::time::Instant;

use ubta::{Controls, DataError, ModelFile, Moments, Notice, Outcome, Precision, Settings};

use crate::support::{assert_near, codes};

struct Case {
    name: String,
    text: String,
    file: ModelFile,
}

impl Case {
    fn all() -> Vec<Self> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/chains");
        let mut paths =
            Vec::from_iter(fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()));
        paths.sort();
        let read = |path: &std::path::PathBuf| Self {
            name: path.file_stem().unwrap().to_string_lossy().into_owned(),
            text: fs::read_to_string(path).unwrap(),
            file: ModelFile::read(path).unwrap(),
        };
        paths.iter().map(read).collect()
    }

    fn comments<'a>(&'a self, key: &'a str) -> impl Iterator<Item = &'a str> {
        self.text
            .lines()
            .filter_map(move |line| Some(line.strip_prefix("# ")?.strip_prefix(key)?.trim()))
    }

    fn wants(&self) -> &str {
        self.comments("wants ").next().unwrap()
    }

    /// What it wants, but for any code or words.
    fn kind(&self) -> &str {
        ["warning", "refusal"]
            .into_iter()
            .find(|kind| self.wants().starts_with(kind))
            .unwrap_or(self.wants())
    }

    fn is_long(&self) -> bool {
        self.comments("takes minutes").next().is_some()
    }

    fn exact(&self) -> Vec<(&str, f64)> {
        let pairs = self.comments("exact ").map(|line| line.split_once(" = ").unwrap());
        pairs.map(|(name, value)| (name, value.parse().unwrap())).collect()
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.comments(key).next().map(|text| text.parse().unwrap())
    }

    fn run(&self, seed: u64) -> ubta::Result<Outcome> {
        self.run_for(seed, self.number("steps "), self.number("precision "))
    }

    fn run_for(
        &self,
        seed: u64,
        steps: Option<f64>,
        precision: Option<f64>,
    ) -> ubta::Result<Outcome> {
        let mut settings = Settings::default();
        settings.seed = Some(seed);
        settings.steps = steps.map(|steps| steps as u64);
        settings.precision = precision.map(Precision::Relative);
        settings.controls = std::env::var_os("NO_CONTROLS").map(|_| Controls::Off);
        settings.data_error = DataError::Off;
        ubta::run(&self.file, &settings)
    }
}

/// The codes of the warnings that say an interval may miss.
fn doubts(outcome: &Outcome) -> Vec<String> {
    outcome.warnings().into_iter().filter(Notice::is_doubt).map(|own| own.code).collect()
}

/// The codes of all the warnings but those that a sound model may get.
fn complaints(outcome: &Outcome) -> Vec<String> {
    let harmless = ["not-unbiased", "precision-not-reached"];
    codes(outcome).into_iter().filter(|code| !harmless.contains(&code.as_str())).collect()
}

/// Checks every quick case that wants this, of which there are at least `fewest`.
fn check(wants: &str, fewest: usize, check: impl Fn(&Case, &str, ubta::Result<Outcome>)) {
    let cases = Case::all();
    let cases = Vec::from_iter(cases.iter().filter(|case| case.kind() == wants && !case.is_long()));
    assert!(cases.len() >= fewest, "only {} cases", cases.len());
    for case in cases {
        println!("{}", case.name);
        check(case, case.wants()[wants.len()..].trim(), case.run(1));
    }
}

fn assert_right(case: &Case, outcome: &Outcome) {
    assert!(!case.exact().is_empty());
    case.exact()
        .into_iter()
        .for_each(|(name, exact)| assert_near(outcome.answer(name).unwrap(), exact));
}

#[test]
fn sound_chains_get_their_true_values_and_no_doubt() {
    for (status, fewest) in [("unbiased", 50), ("consistent", 8)] {
        check(status, fewest, |case, _, outcome| {
            let outcome = outcome.unwrap();
            assert_right(case, &outcome);
            assert!(outcome.answers().iter().all(|answer| answer.status() == status), "{outcome}");
            assert_eq!(complaints(&outcome), [""; 0]);
            assert_eq!(
                codes(&outcome).contains(&"not-unbiased".to_owned()),
                status == "consistent"
            );
        });
    }
}

#[test]
fn chains_on_the_border_of_the_two_get_their_true_values_and_no_doubt() {
    check("right", 5, |case, _, outcome| {
        let outcome = outcome.unwrap();
        assert_right(case, &outcome);
        assert_eq!(complaints(&outcome), [""; 0]);
    });
}

#[test]
fn slow_and_skewed_chains_are_right_or_warned() {
    check("right or warned", 13, |case, _, outcome| {
        let outcome = outcome.unwrap();
        let Some(steps) = case.number("enough steps ") else { return assert_right(case, &outcome) };
        for (name, exact) in case.exact().into_iter().filter(|_| doubts(&outcome).is_empty()) {
            let estimate = outcome.answer(name).unwrap().estimate();
            assert!(
                (estimate.value - exact).abs() <= 4.0 * estimate.std_error.unwrap(),
                "{outcome}"
            );
        }
        assert_right(case, &case.run_for(1, Some(steps), None).unwrap());
    });
}

#[test]
fn a_budget_that_cannot_show_a_rare_term_is_warned_of_and_the_advised_one_is_right() {
    let cases = Case::all();
    let short = Vec::from_iter(
        cases.iter().filter_map(|case| Some((case, case.number("too few steps ")?))),
    );
    assert!(short.len() >= 5);
    for (case, steps) in short {
        println!("{}", case.name);
        let first = case.run_for(1, Some(steps), None).unwrap();
        assert!(first.answers().iter().all(|answer| answer.status() == "doubtful"), "{first}");
        let advised = first.warnings().iter().filter_map(|warning| warning.steps).max().unwrap();
        // The advice for a term that was never seen is ample, and as a cap it is quicker to follow.
        let precision = case.number("precision ").filter(|_| advised > 300_000_000);
        let second = case.run_for(1, Some(advised as f64), precision).unwrap();
        assert_right(case, &second);
        assert!(second.warnings().iter().all(|warning| warning.steps.is_none()), "{second}");
    }
}

#[test]
fn doubtful_models_get_their_warning() {
    check("warning", 5, |_, code, outcome| {
        let outcome = outcome.unwrap();
        assert!(codes(&outcome).contains(&code.to_owned()));
        assert_eq!(outcome.to_string().contains("Unbiased."), code == "poisson-times", "{outcome}");
    });
}

#[test]
fn chains_with_no_steady_state_are_refused_by_the_name_of_the_variable() {
    check("refusal", 10, |_, words, outcome| {
        let error = outcome.unwrap_err();
        assert!(!error.is_bad_input() && error.message().contains(words), "{error}");
        assert!(!error.message().contains("`mood`"), "{error}");
    });
}

/// Prints a table of coverage. `CHAINS` picks cases by name, `SEEDS` is 200 by default, and
/// `NO_CONTROLS` turns control variates off.
#[test]
#[ignore = "a study: run it with --release, in parts"]
fn coverage() {
    let (names, seeds) =
        (std::env::var("CHAINS"), std::env::var("SEEDS").map_or(200, |text| text.parse().unwrap()));
    let chosen = |case: &&Case| match &names {
        Ok(names) => names.split(',').any(|name| name == case.name),
        Err(_) => !case.is_long() && !case.exact().is_empty(),
    };
    println!(
        "| Chain | Status | Covered | Warned | Quietly missed | Refused | Too wide | z | Seconds |"
    );
    for case in Case::all().iter().filter(chosen) {
        let start = Instant::now();
        let outcomes = Vec::from_iter((1..=seeds).filter_map(|seed| case.run(seed).ok()));
        let seconds = start.elapsed().as_secs_f64() / seeds as f64;
        let percent = |count: usize| 100.0 * count as f64 / seeds as f64;
        let warned = outcomes.iter().filter(|outcome| !doubts(outcome).is_empty()).count();
        let is_wide =
            |outcome: &&Outcome| codes(outcome).iter().any(|code| code == "precision-not-reached");
        let wide = percent(outcomes.iter().filter(is_wide).count());
        // The worst of the measures.
        let (mut covered, mut quiet, mut z) = (outcomes.len(), 0, 0.0f64);
        for (name, exact) in case.exact() {
            let covers = |outcome: &&Outcome| {
                outcome
                    .answer(name)
                    .unwrap()
                    .interval()
                    .is_some_and(|(low, high)| (low..=high).contains(&exact))
            };
            covered = covered.min(outcomes.iter().filter(covers).count());
            quiet = quiet.max(
                outcomes
                    .iter()
                    .filter(|outcome| !covers(outcome) && doubts(outcome).is_empty())
                    .count(),
            );
            let errors = outcomes
                .iter()
                .map(|outcome| outcome.answer(name).unwrap().estimate().value - exact);
            let errors = Moments::of(&Vec::from_iter(errors));
            let own = errors.mean() / errors.std_error();
            z = if own.abs() > z.abs() { own } else { z };
        }
        let mut statuses =
            Vec::from_iter(outcomes.iter().map(|outcome| outcome.answers()[0].status()));
        let mut reasons = Vec::from_iter(outcomes.iter().flat_map(doubts));
        statuses.sort_unstable();
        statuses.dedup();
        reasons.sort_unstable();
        reasons.dedup();
        let [covered, warned, quiet, refused] =
            [covered, warned, quiet, seeds as usize - outcomes.len()].map(percent);
        println!(
            "| {} | {} | {covered:.1}% | {warned:.1}% | {quiet:.1}% | {refused:.1}% | {wide:.1}% | {z:+.1} | {seconds:.2} | {}",
            case.name,
            statuses.join(", "),
            reasons.join(" ")
        );
    }
}
