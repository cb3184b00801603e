use super::{Folder, METHODS, MODEL};

#[test]
fn a_finished_checkpoint_prints_the_same_again_and_is_not_rewritten() {
    for flags in METHODS {
        let (folder, line) = (Folder::of_queue(), format!("run model.toml {flags}"));
        let whole = folder.json(&line);
        assert_eq!(folder.json(&format!("{line} --checkpoint saved")), whole);
        // A save would drop the space.
        let marked = folder.read("saved") + " ";
        folder.write("saved", &marked);
        assert_eq!(folder.json(&format!("{line} --checkpoint saved --threads 1")), whole);
        assert_eq!(folder.read("saved"), marked);
    }
}

#[test]
fn a_time_becomes_a_budget_once() {
    let (folder, line) =
        (Folder::of_queue(), "run model.toml --time 100s --precision 5% --checkpoint saved");
    let first = folder.json(line);
    folder.reseal("saved", |content| content.replace("The time came to", "Earlier, it came to"));
    let again = folder.json(line);
    assert!(again["notes"].to_string().contains("Earlier, it came to"));
    assert_eq!((&again["budget"], &again["measures"]), (&first["budget"], &first["measures"]));
    folder.refuses(&line.replace("100s", "200s"), "it has time = 100.0, not 200.0");
}

#[test]
fn what_is_not_this_runs_checkpoint_is_refused_and_kept() {
    let (folder, line) = (Folder::of_queue(), "run model.toml --steps 1e6 --checkpoint");
    folder.prints(&format!("{line} saved"));
    let saved = folder.read("saved");
    for (flags, words) in [
        ("saved --seed 2", "saved is from another run"),
        ("saved --set queue.servers=2", "its model or its data differ"),
        ("saved --shard 1/2 --output shard", "it has shard = none"),
        ("model.toml", "model.toml is not a ubta checkpoint"),
        ("absent/saved", "absent/saved cannot be written"),
    ] {
        folder.refuses(&format!("{line} {flags}"), words);
    }
    assert_eq!(
        (folder.read("saved"), folder.read("model.toml")),
        (saved.clone(), MODEL.to_owned())
    );
    folder.write("saved", &saved[..100]);
    folder.refuses(&format!("{line} saved"), "saved is cut short");
    assert_eq!(folder.read("saved"), saved[..100]);
}

#[test]
fn each_shard_may_have_a_checkpoint() {
    let (folder, line) = (Folder::of_queue(), "run model.toml --steps 1e6 --data-error off");
    for n in [1, 2, 1] {
        folder.prints(&format!("{line} --shard {n}/2 --output {n} --checkpoint {n}.checkpoint"));
    }
    assert_eq!(folder.json("merge 1 2"), folder.json(line));
}

#[test]
fn a_sweep_keeps_the_settings_that_it_first_refused() {
    let line =
        "run model.toml --steps 3e5 --vary queue.arrivals.rate=0.3,0.5,0.98 --pilot-limit 512";
    let (folder, line) = (Folder::of_queue(), format!("{line} --checkpoint saved"));
    let first = folder.json(&line);
    assert_eq!(first["sweep"][2]["status"], "no-coupling");
    // A trial would now end otherwise.
    folder.retune("saved");
    folder.reseal("saved", |content| content.replacen(":1512}", ":4194304}", 1));
    assert_eq!(folder.json(&line)["sweep"], first["sweep"]);
}
