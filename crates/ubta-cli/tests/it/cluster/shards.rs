use super::{Folder, METHODS, MODEL};

fn write_shards(folder: &Folder, flags: &str, count: usize) {
    for number in 1..=count {
        let line = format!("run model.toml {flags} --shard {number}/{count} --output {number}");
        assert_eq!(folder.prints(&line), "");
    }
}

#[test]
fn one_thread_two_threads_and_seven_shards_print_the_same() {
    for flags in METHODS {
        let flags = &format!("{flags} --data-error off");
        let folder = Folder::of_queue();
        let whole = ["", "--json", "--csv"].map(|form| {
            (form, folder.prints(&format!("run model.toml {flags} --threads 1 {form}")))
        });
        assert_eq!(
            folder.prints(&format!("run model.toml {flags} --threads 2 --json")),
            whole[1].1
        );
        write_shards(&folder, flags, 7);
        std::fs::remove_file(folder.path("model.toml")).unwrap();
        std::fs::remove_file(folder.path("times.csv")).unwrap();
        for ((form, whole), order) in
            whole.iter().zip(["1 2 3 4 5 6 7", "4 7 1 6 2 5 3", "7 6 5 4 3 2 1"])
        {
            assert_eq!(&folder.prints(&format!("merge {order} {form}")), whole, "{flags}");
        }
    }
}

#[test]
fn a_bad_shard_is_refused_by_name() {
    let (folder, flags) = (Folder::of_queue(), METHODS[0]);
    write_shards(&folder, flags, 3);
    let good = folder.read("3");
    folder.refuses("merge 1 3", "shard 2/3 is missing");
    folder.refuses("merge 1 2 absent", "absent cannot be read");
    for (contents, words) in [
        (folder.read("2"), "odd is shard 2/3, doubled: so is 2"),
        (good[..good.len() / 2].to_owned(), "odd is cut short"),
        (String::new(), "odd is empty"),
        (good.replacen(r#""steps":"#, r#""steps":1"#, 1), "odd is corrupt"),
        (good.replacen(r#""format":2"#, r#""format":3"#, 1), "odd has the newer format 3"),
        (MODEL.to_owned(), "odd is not a ubta shard"),
    ] {
        folder.write("odd", contents);
        folder.refuses("merge 1 2 odd", words);
    }

    let other = |flags: &str, words: &str| {
        folder.prints(&format!("run model.toml {flags} --shard 3/3 --output other"));
        folder.refuses("merge 1 2 other", &format!("other is from another run than 1: {words}"));
    };
    other("--steps 1e6 --seed 2", "it has seed = 2, not 1");
    other("--steps 2e6", "it has steps = 2000000, not 1000000");
    folder.write("times.csv", folder.read("times.csv").replace("1.99", "1.98"));
    other(flags, "its model or its data differ");
}

#[test]
fn a_shard_that_could_not_be_merged_is_not_started() {
    let folder = Folder::of_queue();
    for (flags, words) in [
        ("--shard 0/3 --output a", "I from 1 to N"),
        ("--shard 1/3", "--output"),
        ("--output a", "--shard"),
        ("--shard 1/3 --output a --checkpoint ./a", "a is given for two things"),
        ("--shard 1/3 --output a --time 1s", "use --steps"),
        ("--shard 1/3 --output absent/a --steps 1e14", "absent/a cannot be written"),
        ("--shard 1/3 --output times.csv --steps 1e14", "is not a shard, so it is not overwritten"),
    ] {
        folder.refuses(&format!("run model.toml {flags}"), words);
    }
}

#[test]
fn no_number_in_a_shard_with_a_good_checksum_makes_merging_crash() {
    let folder = Folder::of_queue();
    write_shards(&folder, METHODS[1], 1);
    let good = folder.read("1");
    let keys = [r#""outputs":"#, r#""step_cost":"#, r#""trial_steps":"#, r#""output":"#, "0},[[1,"];
    for (key, number) in keys.into_iter().flat_map(|key| [(key, 0), (key, u64::MAX)]) {
        folder.write("1", &good);
        folder.reseal("1", |content| {
            let (before, after) = content.split_once(key).unwrap();
            format!("{before}{key}{number}{}", after.trim_start_matches(char::is_numeric))
        });
        let output = folder.command("merge 1").output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(0 | 2 | 3)) && !said.contains("panicked"),
            "{said}"
        );
    }
}

#[test]
fn a_shard_that_a_retuned_version_finishes_merges_with_the_others() {
    let (folder, flags) = (Folder::of_queue(), METHODS[4]);
    write_shards(&folder, flags, 2);
    let line = format!("run model.toml {flags} --shard 2/2 --output late --checkpoint saved");
    folder.prints(&line);
    folder.retune("saved");
    std::fs::remove_file(folder.path("late")).unwrap();
    folder.prints(&line);
    assert_eq!(folder.json("merge 1 late"), folder.json("merge 1 2"));
}

#[test]
fn finished_work_is_not_overwritten_by_a_slip_of_the_name() {
    let (folder, flags) = (Folder::of_queue(), METHODS[0]);
    write_shards(&folder, flags, 2);
    let first = folder.read("1");
    folder.refuses(&format!("run model.toml {flags} --shard 2/2 --output 1"), "holds shard 1/2");
    assert_eq!(folder.read("1"), first);
}
