//! The chains in `tests/chains`, each against what its own comments want.
//!
//! | Comment | Meaning |
//! |---|---|
//! | `# exact NAME = X` | A measure's true value |
//! | `# wants unbiased`, `consistent` | That status, the true values, and no other warning |
//! | `# wants right or warned` | The true values, or a warning |
//! | `# wants warning CODE`, `refusal WORDS` | That warning, or no estimate and those words |
//! | `# steps N`, `# precision X` | The request, where it is not the default |
//! | `# takes minutes` | Only the coverage study runs it, and only by name |

use std::fs;
use std::path::Path;
use std::time::Instant;

use ubta::{Controls, ModelFile, Moments, Outcome, Precision, Settings};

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

    fn is_long(&self) -> bool {
        self.comments("takes minutes").next().is_some()
    }

    fn exact(&self) -> Vec<(&str, f64)> {
        let pairs = self.comments("exact ").map(|line| line.split_once(" = ").unwrap());
        pairs.map(|(name, value)| (name, value.parse().unwrap())).collect()
    }

    fn run(&self, seed: u64) -> ubta::Result<Outcome> {
        let number = |key| self.comments(key).next().map(|text| text.parse::<f64>().unwrap());
        let mut settings = Settings::default();
        settings.seed = Some(seed);
        settings.steps = number("steps ").map(|steps| steps as u64);
        settings.precision = number("precision ").map(Precision::Relative);
        settings.controls = std::env::var_os("NO_CONTROLS").map(|_| Controls::Off);
        ubta::run(&self.file, &settings)
    }
}

/// The codes of the warnings that say an interval may miss.
fn doubts(outcome: &Outcome) -> Vec<String> {
    let harmless = ["not-unbiased", "precision-not-reached"];
    codes(outcome).into_iter().filter(|code| !harmless.contains(&code.as_str())).collect()
}

/// Checks every quick case that wants this, of which there are at least `fewest`.
fn check(wants: &str, fewest: usize, check: impl Fn(&Case, &str, ubta::Result<Outcome>)) {
    let cases = Case::all();
    let cases = Vec::from_iter(
        cases.iter().filter(|case| case.wants().starts_with(wants) && !case.is_long()),
    );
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
    for (status, fewest) in [("unbiased", 25), ("consistent", 6)] {
        check(status, fewest, |case, _, outcome| {
            let outcome = outcome.unwrap();
            assert_right(case, &outcome);
            assert!(outcome.answers().iter().all(|answer| answer.status() == status), "{outcome}");
            assert_eq!(doubts(&outcome), [""; 0]);
            assert_eq!(
                codes(&outcome).contains(&"not-unbiased".to_owned()),
                status == "consistent"
            );
        });
    }
}

#[test]
fn slow_and_skewed_chains_are_right_or_warned() {
    check("right or warned", 11, |case, _, outcome| {
        let outcome = outcome.unwrap();
        if doubts(&outcome).is_empty() {
            assert_right(case, &outcome);
        }
    });
}

#[test]
fn doubtful_models_get_their_warning() {
    check("warning", 3, |_, code, outcome| {
        assert!(codes(&outcome.unwrap()).contains(&code.to_owned()))
    });
}

#[test]
fn chains_with_no_steady_state_are_refused_by_the_name_of_the_variable() {
    check("refusal", 6, |_, words, outcome| {
        let error = outcome.unwrap_err();
        assert!(!error.is_bad_input() && error.message().contains(words), "{error}");
        assert!(!error.message().contains("`mood`"), "{error}");
    });
}

/// Prints the table in docs/any-chain.md. `CHAINS` picks cases by name, `SEEDS` is 200 by default, and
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
