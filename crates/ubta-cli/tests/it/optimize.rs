//! `ubta optimize`. The study of random problems with exact optima is in `ubta-bench`.

use serde_json::{Value, json};

use crate::support::{Folder, Ran, assert_near, assert_says, number};

/// Eight Erlangs. By Erlang's C formula, 10, 11 and 12 servers give mean waits of 0.20459, 0.08165 and 0.03496.
const DESK: &str = "[queue]\narrivals = 'exponential(rate=8)'\nservice = 'exponential(mean=1)'\n\
                    [measure]\nw = 'wait'\nlate = 'wait > 0.1'\n";

const SERVERS: &str = "choose = { 'queue.servers' = '1..500' }";

/// A day that closes. The forward equations give [5, 10, 12, 8] as the one rota with no server to spare for `EACH`.
const DAY: &str = "[queue]\nservice = 'exponential(mean=4)'\npatience = 'exponential(mean=6)'\n\
                   [schedule]\ninterval = 30\narrivals = [20, 45, 60, 30]\nlabels = ['09:00', '09:30', '10:00', '<b>']\ncloses = true\n";

const EACH: &str =
    "choose = { 'schedule.servers' = '0..30' }\nin_every_interval = ['delayed <= 0.12']";

fn folder(model: &str, goal: &str) -> Folder {
    Folder::of(&format!("{model}\n[optimize]\n{goal}"))
}

fn optimize(model: &str, goal: &str, flags: &str) -> Ran {
    folder(model, goal).ubta(&format!("optimize model.toml --json {flags}"))
}

fn for_target(target: &str) -> String {
    format!("{SERVERS}\nsubject_to = ['{target}']")
}

fn verdicts(found: &Value) -> Vec<&str> {
    found["targets"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| own["verdict"].as_str().unwrap())
        .collect()
}

#[test]
fn the_fewest_servers_are_found_and_reported_from_a_run_that_can_be_repeated() {
    let folder = folder(DESK, &for_target("w <= 0.1"));
    let ran = folder.ubta("optimize model.toml --json --threads 1");
    let found = ran.json();
    assert_eq!((&found["chosen"], number(&found["cost"])), (&json!({ "queue.servers": 11 }), 11.0));
    assert_eq!(
        (&found["targets"][0]["formula"], verdicts(&found)),
        (&json!("w <= 0.1"), vec!["met"])
    );
    assert_eq!(found["search"]["extent"], "exhaustive");
    assert_near(&found["measures"][0], 0.081653);
    let again = folder.run(&format!("--json --set servers=11 --steps {}", found["budget"])).json();
    assert!(again.as_object().unwrap().iter().all(|(key, value)| found[key] == *value), "{again}");
    assert_eq!(folder.ubta("optimize model.toml --json --threads 3"), ran);
    assert_says(
        folder.ubta("optimize model.toml").text(),
        &["Choose queue.servers = 11.", "exhaustive"],
    );
}

#[test]
fn a_target_too_close_to_call_is_undecided_and_a_sure_setting_is_named() {
    let flags = "--precision 40% --confidence 0.9999 --controls off";
    let found = optimize(DESK, &for_target("w <= 0.0832"), flags).json();
    assert_eq!(
        (&found["chosen"]["queue.servers"], verdicts(&found)),
        (&json!(11), vec!["undecided"])
    );
    assert_eq!(found["surely_met_at"], json!({ "chosen": { "queue.servers": 12 }, "cost": 12.0 }));
}

#[test]
fn a_search_that_cannot_tell_says_so_whichever_side_it_takes() {
    // The limit is the exact mean wait with ten servers.
    for seed in 1..=6 {
        let found = optimize(
            DESK,
            &for_target("w <= 0.20459"),
            &format!("--steps 1e7 --confidence 0.9999 --seed {seed}"),
        )
        .json();
        match number(&found["cost"]) {
            10.0 => assert_eq!(verdicts(&found), ["undecided"]),
            _ => assert_eq!(found["search"]["close_calls"], json!([{ "queue.servers": 10 }])),
        }
    }
}

#[test]
fn an_event_that_no_run_can_see_is_not_said_to_be_rare_enough() {
    assert_eq!(
        verdicts(&optimize(DESK, &for_target("late <= 1e-12"), "--steps 3e7").json()),
        ["undecided"]
    );
}

#[test]
fn targets_that_pull_both_ways_and_values_that_are_no_numbers_are_searched_too() {
    let band = format!("{SERVERS}\nminimize = '-servers'\nsubject_to = ['w <= 0.3', '0.05 < w']");
    assert_eq!(optimize(DESK, &band, "").json()["chosen"]["queue.servers"], 11);
    // Constant services about halve the wait.
    let laws = "choose = { servers = '0..30', service = 'exponential(mean=1), constant(value=1)' }\nsubject_to = 'w <= 0.15'";
    let ran = optimize(DESK, laws, "");
    assert_eq!(ran.json()["chosen"], json!({ "servers": 10, "service": "constant(value=1)" }));
    assert_says(&ran.warning("settings-skipped"), &["2 settings", "servers = 0"]);
}

/// The inventory starter's cost, from its stationary distribution.
fn stock_cost(reorder: usize, full: usize) -> f64 {
    let demands = Vec::from_iter((0..30).scan((-3f64).exp(), |chance, count| {
        Some(std::mem::replace(chance, *chance * 3.0 / f64::from(count + 1)))
    }));
    let (mut chances, mut cost) = (vec![1.0 / (full + 1) as f64; full + 1], 0.0);
    for _ in 0..1000 {
        let mut next = vec![0.0; full + 1];
        cost = 0.0;
        for (stock, chance) in chances.iter().enumerate() {
            let filled = if stock <= reorder { full } else { stock };
            cost += chance * (0.1 * stock as f64 + 12.0 * f64::from(stock <= reorder));
            for (demand, own) in demands.iter().enumerate() {
                next[filled.saturating_sub(demand)] += chance * own;
                cost += chance * own * 4.0 * demand.saturating_sub(filled) as f64;
            }
        }
        chances = next;
    }
    cost
}

#[test]
fn a_cost_with_measures_is_least_to_within_its_indifference() {
    let found = Folder::of(Folder::new().ubta("example inventory").text())
        .ubta("optimize model.toml --json")
        .json();
    let [reorder, full] = ["reorder", "full"].map(|key| number(&found["chosen"][key]) as usize);
    let near = (1..=4).flat_map(|reorder| (26..=32).map(move |full| stock_cost(reorder, full)));
    let exact = stock_cost(reorder, full);
    assert!(exact <= 1.0005 * near.fold(f64::MAX, f64::min), "{reorder}, {full}");
    // Most of this space is a plateau, where the shelf is filled every night.
    let wide = Folder::new()
        .ubta("example inventory")
        .text()
        .replace("0..15", "0..1000")
        .replace("10..60", "1..1000");
    let local = Folder::of(&wide).ubta("optimize model.toml --json").json();
    assert_eq!((&local["chosen"], &local["search"]["extent"]), (&found["chosen"], &json!("local")));
    let half = number(&found["cost_interval"]["high"]) - number(&found["cost"]);
    assert!((number(&found["cost"]) - exact).abs() < 2.0 * half && half < 0.01 * exact, "{found}");
}

#[test]
fn a_setting_does_not_lose_by_starting_far_away_and_a_far_valley_is_found() {
    // The variance is 1 / (1 − a²): 100 at 0.995, where short runs still show the start, and 250 at 0.998.
    let chain = "[chain]\nparameters = { a = 0.5, k = 1 }\nstart = { x = 1000 }\nnoise = { e = 'normal(mean=0, sd=1)' }\n\
                 next = { x = 'a * x + e' }\n[measure]\nv = 'x^2'\nwave = '3 * cos(k) + k / 20 + x'";
    let slow = "choose = { a = [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999] }\nminimize = '-a'\nsubject_to = ['v <= 120']";
    assert_eq!(optimize(chain, slow, "").json()["chosen"]["a"], 0.995);
    assert_eq!(
        optimize(chain, "choose = { k = '0..60' }\nminimize = 'wave'", "").json()["chosen"]["k"],
        3
    );
}

#[test]
fn an_sde_and_a_posterior_are_searched_as_a_chain_is() {
    // Black and Scholes give 6.04 at a strike of 110, and 4.47 at 115.
    let option = Folder::new().ubta("example option");
    let goal = "choose = { strike = '100, 105, 110, 115, 120' }\nsubject_to = ['call <= 5']";
    assert_eq!(optimize(option.text(), goal, "").json()["chosen"]["strike"], 115);
    // The posterior mean is 3 s² / (1 + s²): 1.5 at 1, and 2.4 at 2.
    let normal = "[posterior]\nparameters = { s = 1 }\nstart = { m = 0 }\nlog_density = '-(m - 3)^2 / 2 - (m / s)^2 / 2'";
    let found =
        optimize(normal, "choose = { s = [0.5, 1, 2, 4] }\nsubject_to = ['mean_m >= 2']", "")
            .json();
    assert_eq!(found["chosen"]["s"], 2);
    assert_near(&found["measures"][0], 2.4);
}

#[test]
fn a_rota_has_the_fewest_servers_in_each_interval_on_any_number_of_threads() {
    let folder = folder(DAY, EACH);
    let ran = folder.ubta("optimize model.toml --json --threads 1");
    let found = ran.json();
    assert_eq!(found["chosen"]["schedule.servers"], json!([5, 10, 12, 8]));
    assert_eq!((number(&found["cost"]), verdicts(&found)), (35.0, vec!["met"]));
    assert_eq!(found["schedules"][0]["servers"]["queue"], found["chosen"]["schedule.servers"]);
    assert_eq!(folder.ubta("optimize model.toml --json --threads 3"), ran);
    let csv = folder.ubta("optimize model.toml --csv");
    assert_says(
        csv.text(),
        &["schedule.servers,interval,label,", "\n35,,,mean_wait,", "\n12,3,10:00,delayed,"],
    );
}

#[test]
fn the_datas_error_calls_for_more_than_the_simulations() {
    let services = Vec::from_iter((0..40).map(|own| -((f64::from(own) + 0.5) / 40.0).ln()));
    let model = DESK.replace("exponential(mean=1)", &format!("data(values={services:?})"));
    let folder = folder(&model, &for_target("late <= 0.15"));
    let found = folder.ubta("optimize model.toml --json").json();
    assert_eq!(
        (verdicts(&found), &found["targets"][0]["verdict_with_data_error"]),
        (vec!["met"], &json!("undecided"))
    );
    let enough = number(&found["met_with_data_error_at"]["chosen"]["queue.servers"]);
    let highest = |servers: f64| {
        number(
            &folder.run(&format!("--json --set servers={servers}")).json()["measures"][1]["with_data_error"]
                ["high"],
        )
    };
    assert!(highest(enough) <= 0.15 && highest(enough - 1.0) > 0.15, "{enough}");
}

#[test]
fn a_small_budget_gives_the_best_so_far_and_says_so() {
    let found = optimize(DAY, EACH, "--steps 4e4").json();
    assert_eq!(found["search"]["extent"], "stopped");
    assert!(number(&found["search"]["steps"]) + number(&found["steps"]) < 5e4, "{found}");
    optimize(DAY, EACH, "--steps 100").fails(
        3,
        "budget-too-small",
        &["too small to try any setting"],
    );
    assert_eq!(
        optimize(DESK, &for_target("w <= 0.1"), "--time 1h").json()["chosen"]["queue.servers"],
        11
    );
}

#[test]
fn where_nothing_meets_the_targets_the_one_that_fails_is_named_with_its_shortfall() {
    let fails =
        |model, goal: &str, words: &[&str]| optimize(model, goal, "").fails(3, "infeasible", words);
    let few = "choose = { servers = '1..10' }\nsubject_to = ['late <= 0.9', 'w <= 0.05']";
    fails(DESK, few, &["servers = 10", "`w <= 0.05` is missed by 0.15", "widen"]);
    fails(DESK, &few.replace("1..10", "1..8"), &["none that was tried is stable"]);
    let capped = format!("{SERVERS}\nsubject_to = ['w <= 0.05', 'servers <= 10']");
    fails(DESK, &capped, &["servers = 10", "`w <= 0.05` is missed", "not together"]);
    fails(DAY, &EACH.replace("0..30", "1..11"), &["is missed in interval 3 by"]);
}

#[test]
fn bad_input_is_named() {
    let cases: [(&str, &str, &[&str]); 14] = [
        ("", "bad-model", &["has no `choose`"]),
        ("choose = { sevrers = '1..9' }", "bad-model", &["`sevrers`", "did you mean `servers`"]),
        ("choose = { 'queue.sevrers' = '1..9' }", "bad-model", &["`sevrers`"]),
        ("choose = { servers = '9..3' }", "bad-model", &["9..3 is empty"]),
        ("choose = { servers = '9..12, 12..20' }", "bad-model", &["12 is given twice"]),
        ("choose = { servers = [] }", "bad-model", &["is empty"]),
        ("choose = { 'schedule.servers' = '1..9' }", "bad-model", &["needs a [schedule]"]),
        (
            "choose = { servers = '9..20', service = 'constant(value=1), gama(mean=1)' }",
            "bad-model",
            &["`gama`"],
        ),
        (&for_target("wiat <= 1"), "bad-model", &["unknown name `wiat`", "model.toml:10:16"]),
        (&for_target("w"), "bad-model", &["must be one comparison"]),
        (&for_target("w == 1"), "bad-model", &["use `<=` or `>=`"]),
        (
            &format!("{SERVERS}\nin_every_interval = ['w <= 1']"),
            "bad-model",
            &["needs a [schedule]"],
        ),
        (SERVERS, "unstable", &["the cost rewards an unstable setting", "queue.servers = 8"]),
        (&format!("{SERVERS}\nminimize = 'servers - w'"), "unstable", &["rewards an unstable"]),
    ];
    for (goal, code, words) in cases {
        optimize(DESK, goal, "").fails(2, code, words);
    }
    Folder::of(DESK).ubta("optimize model.toml --json").fails(
        2,
        "bad-model",
        &["no [optimize] table"],
    );
    // To charge for waiting holds the cost back, even at the first stable setting.
    let priced = format!("{SERVERS}\nminimize = 'servers + 0.5 * w'");
    assert_eq!(optimize(DESK, &priced, "").json()["chosen"]["queue.servers"], 9);
}

#[test]
fn a_run_passes_over_the_table_and_a_parameter_may_have_its_name() {
    let flags = "--json --steps 1e6 --set servers=11";
    assert_eq!(folder(DESK, "nonsense = 1").run(flags), Folder::of(DESK).run(flags));
    let chain =
        "[chain]\nparameters = { optimize = 1 }\nstart = { x = 0 }\nnext = { x = 'optimize' }";
    assert_eq!(
        Folder::of(chain).run("--json --set optimize=4").json()["measures"][0]["estimate"],
        4.0
    );
    optimize(chain, "choose = { 'parameters.optimise' = '1..3' }", "").fails(
        2,
        "bad-model",
        &["did you mean `optimize`"],
    );
}

#[test]
fn a_report_opens_with_the_decision_and_folds_the_rest_away() {
    let folder = folder(DESK, &for_target("late <= 0.15"));
    folder.ubta("optimize model.toml --report out.html --title 'Agents <for> May'").text();
    let page = folder.read("out.html");
    let parts = [
        "<h1>Agents &lt;for&gt; May</h1>",
        "Choose queue.servers = 12",
        "It costs 12, and meets the target.",
        "late &lt;= 15%",
        "class=\"chosen\"",
        "class=\"limit\"",
        "What one fewer would do",
        "queue.servers = 11",
        ">missed</b> 18.",
        "<summary>How it was found",
        "<summary>The model",
        "[optimize]",
    ];
    parts.iter().fold(&*page, |rest, part| {
        rest.split_once(part).unwrap_or_else(|| panic!("no {part} in its place: {page}")).1
    });
    let day = self::folder(DAY, EACH);
    day.ubta("optimize model.toml --report out.html").text();
    let words = [
        "Choose this rota",
        "<li><small>&lt;b&gt;</small>8</li>",
        "1 server fewer in every interval",
        "class=\"limit\"",
    ];
    assert_says(&day.read("out.html"), &words);
    assert!(!day.read("out.html").contains("NaN"));
}

#[test]
fn a_target_may_name_one_row_of_a_vector() {
    // The second row's mean is 4·(1 + r + … + r⁴), with r = 1/(1 + k)². That is 4.5 for k = 2, and 4.27 for k = 3.
    let model = "[chain]\nparameters.k = 1\nstart.x = [0, 0]\nnoise.e = 'normal(mean=0, sd=[1, 2])'\n\
                 next.x = 'x / (1 + k) + e'\nhorizon = 5\n[measure]\nunused = 'x'\nsquares = 'x^2'\n\
                 [optimize]\nchoose.k = '0..5'\nsubject_to = ['squares[2] <= 4.4']";
    for model in [model.to_owned(), model.replace("horizon = 5", "")] {
        let json = crate::support::Folder::of(&model).ubta("optimize model.toml --json").json();
        assert_eq!(
            json["cost"].as_f64().or(json["cost"]["estimate"].as_f64()),
            Some(3.0),
            "{json}"
        );
    }
}
