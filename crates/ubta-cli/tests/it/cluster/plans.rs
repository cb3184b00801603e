use super::Folder;

#[test]
fn a_saved_plan_repeats_its_run_or_takes_another_seed() {
    let folder = Folder::of_queue();
    let first = folder.json("run model.toml --precision 3% --seed 5 --save-plan plan");
    let again = folder.json("run model.toml --plan plan");
    assert_eq!((&again["measures"][0], &again["plan"]), (&first["measures"][0], &first["plan"]));
    let reseeded = folder.json("run model.toml --plan plan --seed 1");
    assert_eq!(
        (&reseeded["seed"], &reseeded["plan"]["length"]),
        (&1.into(), &first["plan"]["length"])
    );
    assert_ne!(reseeded["measures"][0], first["measures"][0]);

    let line = "run model.toml --plan plan --data-error off";
    for n in 1..=2 {
        folder.prints(&format!("{line} --shard {n}/2 --output {n}"));
    }
    assert_eq!(folder.json("merge 1 2"), folder.json(line));
    folder.refuses(
        "run model.toml --plan plan --set queue.servers=2",
        "plan is a plan for another model",
    );
    folder.refuses("run model.toml --plan plan --steps 1e6", "cannot be used with");
    folder.refuses("run model.toml --plan 1", "1 is a shard, not a plan");
    folder.refuses("run model.toml --steps 1e14 --save-plan model.toml", "not overwritten");
}

#[test]
fn a_saved_plan_has_the_batches_and_levels_of_a_function_of_means() {
    let (folder, line) = (Folder::of_queue(), "run model.toml --set measure.p90=1/mean(wait)");
    let first = folder.json(&format!("{line} --precision 3% --save-plan plan"));
    assert_eq!(folder.json(&format!("{line} --plan plan"))["measures"], first["measures"]);
    assert_ne!(folder.json(&format!("{line} --plan plan --seed 2"))["measures"], first["measures"]);
}
