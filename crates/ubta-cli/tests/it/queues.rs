//! Queues with patience and a waiting room, and all that their formulas see.

use crate::support::{Folder, Ran, assert_says, number, run};

/// A queue with exponential times at these rates, these further keys, and a measure for each formula.
fn markovian((arrivals, service): (&str, &str), keys: &str, formulas: &[&str]) -> String {
    let laws = format!(
        "arrivals = 'exponential(rate={arrivals})'\nservice = 'exponential(rate={service})'"
    );
    let measures =
        formulas.iter().enumerate().map(|(index, formula)| format!("m{index} = '{formula}'\n"));
    let heading = if formulas.is_empty() { "" } else { "[measure]\n" };
    format!(
        "[queue]\n{laws}\n{}\n{heading}{}",
        keys.replace("; ", "\n"),
        measures.collect::<String>()
    )
}

fn codes(ran: &Ran) -> Vec<String> {
    let json = ran.json();
    json["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| own["code"].as_str().unwrap().to_owned())
        .collect()
}

#[track_caller]
fn check(rates: (&str, &str), (keys, flags): (&str, &str), answers: &[(&str, f64)]) -> Ran {
    let (formulas, exact): (Vec<_>, Vec<_>) = answers.iter().copied().unzip();
    let ran = run(&markovian(rates, keys, &formulas), &format!("--steps 8e6 {flags}"));
    assert_eq!(codes(ran.gives(&exact)), [""; 0]);
    ran
}

const CALLS: (&str, &str) = ("10/3", "1/3");

#[test]
fn callers_who_hang_up_match_erlang_a() {
    let keys = "servers = 13; patience = 'exponential(mean=5)'";
    let ran = check(
        CALLS,
        (keys, ""),
        &[("abandoned", 0.024_963), ("wait", 0.124_817), ("wait > 0", 0.225_797)],
    );
    for measure in ran.json()["measures"].as_array().unwrap() {
        assert!(
            number(&measure["variance_reduction"]) > 5.0 && measure["status"] == "unbiased",
            "{measure}"
        );
    }
}

#[test]
fn patience_makes_a_load_above_one_stable() {
    let answers = [
        ("abandoned", 0.163_262),
        ("wait", 0.816_310),
        ("time_average(waiting)", 2.721_033),
        ("time_average(busy)", 8.367_380),
        ("time_average(busy + waiting) / 9", (8.367_380 + 2.721_033) / 9.0),
        ("waiting", 2.721_033),
        ("served", 1.0 - 0.163_262),
    ];
    let json = check(CALLS, ("servers = 9; patience = 'exponential(mean=5)'", ""), &answers).json();
    assert_eq!(json["measures"][0]["status"], "unbiased");
    assert_says(&json["notes"].to_string(), &["load is 1.11111", "give up", "any load is stable"]);
}

#[test]
fn a_full_room_blocks() {
    let answers =
        [("blocked", 16.0 / 103.0), ("wait", 0.038_835), ("mean(wait, given=served)", 0.045_977)];
    check(("4", "3"), ("servers = 2; waiting_room = 1", ""), &answers);
}

#[test]
fn a_loss_system_matches_erlang_b_with_any_law_of_service() {
    for law in ["exponential(mean=1)", "lognormal(mean=1,sd=2)", "constant(value=1)"] {
        let flags = format!("--set service={law}");
        check(("8", "1"), ("servers = 10; waiting_room = 0", &flags), &[("blocked", 0.121_661)]);
    }
}

#[test]
fn patience_and_a_room_work_together() {
    let keys = "servers = 5; waiting_room = 4; patience = 'exponential(mean=2)'";
    check(
        ("6", "1"),
        (keys, ""),
        &[("blocked", 0.126_437), ("abandoned", 0.118_973), ("wait", 0.237_947)],
    );
}

#[test]
fn the_time_in_the_system_has_its_mean_and_its_quantile() {
    let answers = [
        ("sojourn", 3.186_19),
        ("quantile(sojourn, 0.95)", 8.6529),
        ("time_average(waiting)", 4.218_278),
    ];
    check(("2.4", "0.7"), ("servers = 4", ""), &answers);
}

#[test]
fn arrivals_that_are_not_poisson_do_not_see_the_averages_over_time() {
    let answers = [
        ("time_average(waiting)", 2.275_184),
        ("waiting", 2.104_127),
        ("time_average(busy)", 0.8),
        ("busy", 0.739_853),
    ];
    check(("1", "1"), ("", "--set arrivals=erlang(shape=2,mean=1.25)"), &answers);
}

#[test]
fn two_hundred_servers_match_erlang_c() {
    let model = markovian(("190", "1"), "servers = 200", &["wait", "wait > 0"]);
    run(&model, "--steps 2e7").gives(&[0.036_526, 0.365_264]);
}

#[test]
fn many_servers_with_limits_match_their_birth_and_death_chain() {
    for (room, patience) in [(0, "0"), (20, "2")] {
        let mut chances = vec![1.0];
        for present in 1..=150 + room {
            let leaving = f64::from(present.min(150))
                + patience.parse::<f64>().unwrap() * f64::from((present - 150).max(0));
            chances.push(chances[chances.len() - 1] * 145.0 / leaving);
        }
        let total: f64 = chances.iter().sum();
        let waiting: f64 =
            chances.iter().skip(150).zip(0..).map(|(chance, line)| chance * f64::from(line)).sum();
        let mut keys = format!("servers = 150; waiting_room = {room}");
        let mut answers = vec![("blocked", chances[chances.len() - 1] / total)];
        if room > 0 {
            keys += &format!("; patience = 'exponential(rate={patience})'");
            answers.push(("time_average(waiting)", waiting / total));
        }
        check(("145", "1"), (&keys, ""), &answers);
    }
}

#[test]
fn only_an_automatic_plan_takes_the_second_edition_and_says_so() {
    let model = markovian(("0.95*200", "1"), "servers = 200", &["wait"]);
    let folder = Folder::of(&model.replace("exponential(rate=1)", "lognormal(mean=1,sd=1)"));
    let fixed = folder.run("--json --method lr --length 2000 --replications 32").json();
    // As the first release gave it.
    assert_eq!(fixed["measures"][0]["estimate"], 0.017_041_278_802_313_597);
    assert!(fixed["plan"]["edition"].is_null());
    let tuned = folder.run("--json --steps 1e7 --save-plan plan").json();
    assert_eq!(tuned["plan"]["edition"], "second");
    assert_eq!(
        folder.run("--json --plan plan").json()["measures"][0]["estimate"],
        tuned["measures"][0]["estimate"]
    );
}

#[test]
fn a_lone_comparison_has_the_bits_that_it_has_beside_another_measure() {
    let queue = |formulas: &[&str]| {
        let flags = "--method sulr --length 2000 --replications 256 --set service=discrete(values=[0,1,2],probs=[0.5,0.25,0.25]) \
                     --set arrivals=constant(value=1)";
        run(&markovian(("1", "1"), "", formulas), flags).json()["measures"][0].clone()
    };
    for formula in ["wait > 2", "wait >= 2", "wait < 2", "2 >= wait", "wait <= 0"] {
        assert_eq!(queue(&[formula]), queue(&[formula, "wait"]));
    }
}

#[test]
fn a_queue_that_is_all_but_always_full_gets_an_answer_that_says_what_it_is() {
    // Half of the work cannot be done, and the servers are idle far less than once in a million arrivals.
    let model =
        markovian(("40", "1"), "servers = 20; patience = 'exponential(mean=5)'", &["abandoned"]);
    assert_eq!(run(&model, "").gives(&[0.5]).json()["measures"][0]["status"], "consistent");
    let clockwork = markovian(("1", "1"), "waiting_room = 2", &["blocked"]);
    let json =
        run(&clockwork, "--set arrivals=constant(value=1) --set service=constant(value=4)").json();
    assert!((number(&json["measures"][0]["estimate"]) - 0.75).abs() < 1e-9, "{json}");
}

#[test]
fn the_usual_measures_have_the_shares_that_can_be_lost() {
    let patience = "patience = 'exponential(mean=2)'";
    for (keys, expected) in [
        ("", "mean_wait delayed"),
        (patience, "mean_wait delayed abandoned"),
        (&format!("{patience}; waiting_room = 3"), "mean_wait delayed abandoned blocked"),
        ("waiting_room = 0", "blocked"),
    ] {
        let json = run(&markovian(("1", "2"), keys, &[]), "--steps 1e6").json();
        let names =
            json["measures"].as_array().unwrap().iter().map(|own| own["name"].as_str().unwrap());
        assert_eq!(Vec::from_iter(names).join(" "), expected);
    }
}

#[test]
fn a_sweep_over_the_room_gives_each_setting_its_own_measures() {
    let folder = Folder::of(&markovian(("1", "2"), "", &[]));
    let flags = "--steps 1e6 --vary waiting_room=0,1";
    folder.run(&format!("{flags} --json")).gives(&[1.0 / 3.0, 1.0 / 7.0, 2.0 / 7.0, 1.0 / 7.0]);
    let table = folder.run(&format!("{flags} --csv --report page.html"));
    assert_says(table.text(), &["\n0,blocked,0.33", "\n1,blocked,0.14", "\n1,delayed,0.28"]);
    assert_eq!(table.text().lines().count(), 5);
}

#[test]
fn the_heavy_tail_rules_allow_for_both_limits_and_for_the_service_itself() {
    let heavy = |shape: f64, keys: &str, formula: &str| {
        let flags = format!("--steps 2e5 --set service=lomax(shape={shape},scale=0.5)");
        run(&markovian(("1", "1"), keys, &[formula]), &flags)
    };
    let is_warned =
        |ran: Ran| ran.stderr.contains("infinite variance, so its interval is not to be trusted");
    let patience = "patience = 'exponential(mean=2)'";
    heavy(1.8, "", "wait").fails(2, "unstable", &["infinite"]);
    assert!(is_warned(heavy(3.0, "", "wait")) && is_warned(heavy(1.8, patience, "wait")));
    assert!(
        !is_warned(heavy(3.0, patience, "wait^2"))
            && !is_warned(heavy(3.0, "waiting_room = 5", "wait"))
    );
    assert!(
        !is_warned(heavy(3.0, "waiting_room = 5", "waiting^2"))
            && is_warned(heavy(3.0, "", "waiting"))
    );
    heavy(1.8, "waiting_room = 5", "wait^2").fails(2, "unstable", &["infinite"]);
    heavy(1.8, patience, "sojourn^2").fails(2, "unstable", &["infinite"]);
    assert!(is_warned(heavy(3.0, patience, "service^2")));
}

#[test]
fn bad_limits_and_time_averages_say_why() {
    let refuses = |keys: &str, formula: &str, code: &str, words: &[&str]| {
        run(&markovian(("1", "2"), keys, &[formula]), "").fails(2, code, words);
    };
    refuses(
        "patience = 'normal(mean=5, sd=1)'",
        "wait",
        "bad-model",
        &["patience can be negative"],
    );
    refuses("patience = 'constant(value=-1)'", "wait", "bad-model", &["patience can be negative"]);
    refuses("waiting_room = 2.5", "wait", "bad-model", &["waiting_room must be a whole number"]);
    refuses("waiting_room = -1", "wait", "bad-model", &["from 0 to 10000"]);
    refuses("waiting_room = 1e9", "wait", "too-large", &["leave the key out"]);
    refuses("capacity = 10", "wait", "bad-model", &["waiting_room", "leaves out the servers"]);
    refuses("", "time_average(wait)", "bad-model", &["belongs to a customer"]);
    refuses("", "time_average(waiting > 3)", "bad-model", &["Little's law"]);
    refuses("", "time_average(waiting, busy)", "bad-model", &["1 argument"]);
    refuses("", "mean(time_average(busy))", "bad-model", &["cannot be used here"]);
    refuses("", "mean(wait, given=abandoned)", "bad-model", &["never holds"]);
    let garch = format!("{}[measure]\nm = 'time_average(variance)'", crate::support::GARCH);
    run(&garch, "").fails(2, "bad-model", &["only a queue", "mean(…)"]);
    run(&markovian(("1", "2"), "", &[]), "--set capacity=3").fails(
        2,
        "bad-model",
        &["waiting_room"],
    );
}
