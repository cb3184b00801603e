//! Runs that are stopped from outside. Each moment is chosen by the run's progress, not by a clock.

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use ubta::Stream;

use super::{Folder, UBTA, printed};

const SAVING: &str = "--checkpoint saved --checkpoint-every 0.001ms";

/// Hours of work, in blocks of a few milliseconds.
const ENDLESS: &str =
    "run plain.toml --method lr --length 100 --replications 1e12 --threads 1 --json";

fn folder() -> Folder {
    let folder = Folder::of_queue();
    folder.write(
        "plain.toml",
        "[queue]\narrivals = 'exponential(rate=0.5)'\nservice = 'exponential(rate=1)'",
    );
    folder
}

fn start(folder: &Folder, line: &str) -> Child {
    folder.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Returns when the condition holds, or the child has ended.
fn wait_until(child: &mut Child, condition: impl Fn() -> bool) {
    while !condition() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_micros(200));
    }
}

/// Returns when it has computed for 30 clock ticks.
#[cfg(target_os = "linux")]
fn wait_for_work(child: &mut Child) {
    let path = format!("/proc/{}/stat", child.id());
    let ticks_of_work = || {
        let stat = std::fs::read_to_string(&path).unwrap();
        stat.rsplit_once(") ").unwrap().1.split(' ').nth(11).unwrap().parse::<u64>().unwrap()
    };
    wait_until(child, || ticks_of_work() >= 30);
}

/// Sends a signal, and gives what is then printed.
fn stop(child: Child, signal: &str) -> String {
    let kill = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    printed(child.wait_with_output().unwrap(), 4)
}

/// The same, for a partial result in JSON.
fn interrupt(child: Child, signal: &str) -> Value {
    let partial: Value = serde_json::from_str(&stop(child, signal)).unwrap();
    assert_eq!(partial["warnings"][0]["code"], "partial");
    partial
}

#[test]
fn a_run_that_is_killed_at_twenty_random_moments_ends_with_the_same_bits() {
    let (folder, mut stream) = (folder(), Stream::new(1));
    let line = "run plain.toml --method sulr --length 100 --replications 8e5 --threads 2 --json";
    let whole = folder.prints(&format!("{line} --checkpoint finished"));
    let (line, blocks) = (format!("{line} {SAVING}"), folder.saved_blocks("finished"));
    let mut interruptions = 0;
    while interruptions < 20 {
        let before = folder.saved_blocks("saved");
        let moment = before + 1 + (3.0 * stream.uniform()) as u64;
        let mut child = start(&folder, &line);
        wait_until(&mut child, || folder.saved_blocks("saved") >= moment);
        // This lands the kill anywhere in a block or a save.
        std::thread::sleep(Duration::from_secs_f64(0.002 * stream.uniform()));
        child.kill().unwrap();
        let (status, after) = (child.wait().unwrap(), folder.saved_blocks("saved"));
        if after < blocks {
            assert!(status.signal() == Some(9) && after >= moment, "{status}");
            interruptions += 1;
        } else {
            // The kill came too late to count.
            assert_eq!(folder.prints(&line), whole);
            std::fs::remove_file(folder.path("saved")).unwrap();
        }
    }
    assert_eq!(folder.prints(&line), whole);
}

#[test]
fn a_signal_saves_and_prints_the_first_blocks() {
    let (folder, mut steps) = (folder(), 0);
    for signal in ["INT", "TERM"] {
        let moment = folder.saved_blocks("saved") + 2;
        let mut child = start(&folder, &format!("{ENDLESS} {SAVING}"));
        wait_until(&mut child, || folder.saved_blocks("saved") >= moment);
        let partial = interrupt(child, signal);
        let saved = format!("after {} of", folder.saved_blocks("saved"));
        assert!(partial["warnings"][0]["message"].as_str().unwrap().contains(&saved));
        assert!(std::mem::replace(&mut steps, partial["steps"].as_u64().unwrap()) < steps);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_gives_a_partial_result_between_saves_and_with_no_checkpoint() {
    let folder = folder();
    for flags in ["--report page.html", "--checkpoint saved --checkpoint-every 100h"] {
        let mut child = start(&folder, &format!("{ENDLESS} {flags}"));
        wait_for_work(&mut child);
        let wait = &interrupt(child, "TERM")["measures"][0];
        assert!(wait["estimate"].is_f64() && wait["std_error"].is_f64());
    }
    assert!(folder.saved_blocks("saved") > 0);
    assert!(folder.read("page.html").contains("could not be measured: the run was interrupted"));
}

#[test]
fn a_full_disk_spares_the_last_good_checkpoint() {
    let folder = folder();
    let mut child = start(&folder, &format!("{} {SAVING}", ENDLESS.trim_end_matches("--json")));
    wait_until(&mut child, || folder.saved_blocks("saved") > 0);
    assert!(stop(child, "TERM").contains("\nPartial: "));
    let (saved, files) =
        (folder.read("saved"), || std::fs::read_dir(folder.path("")).unwrap().count());
    let before = files();
    for name in ["saved", "new"] {
        // A limit on the size of files makes a write fail part of the way through.
        let script =
            format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" {ENDLESS} --checkpoint {name}");
        let output =
            Command::new("sh").args(["-c", &script, UBTA]).current_dir(folder.path("")).output();
        assert!(printed(output.unwrap(), 2).contains(&format!("{name} cannot be written")));
    }
    assert_eq!((folder.read("saved"), files()), (saved, before));
}

#[test]
fn a_signal_during_the_second_interval_gives_a_partial_result_with_every_column() {
    let folder = folder();
    // Its 2,000 resamples of eight settings take a thousand times as long as the runs, each of which is saved.
    let line = "run model.toml --method lr --length 100 --replications 64 --confidence 0.995 --vary servers=1..8 --threads 1 --checkpoint saved";
    folder.prints(&format!("{line} --data-error off"));
    let blocks = folder.saved_blocks("saved");
    std::fs::remove_file(folder.path("saved")).unwrap();
    let mut child = start(&folder, &format!("{line} --csv"));
    wait_until(&mut child, || folder.saved_blocks("saved") == blocks);
    let table = stop(child, "TERM");
    let rows = Vec::from_iter(table.lines());
    assert!(rows[0].ends_with("warnings,with_data_error_low,with_data_error_high"), "{table}");
    let is_partial = |row: &&str| row.contains(",biased,partial") && row.ends_with(",,");
    assert!(rows.len() == 17 && rows[1..].iter().all(is_partial), "{table}");
}

#[test]
fn a_sweep_that_is_stopped_while_it_tries_its_settings_goes_on_from_there() {
    let folder = Folder::of_papers();
    let line = "run posterior.toml --vary sd=1..12 --steps 1e5 --json";
    let whole = folder.prints(line);
    for _ in 0..2 {
        let before = folder.saved_blocks("saved");
        let mut child = start(&folder, &format!("{line} {SAVING}"));
        wait_until(&mut child, || folder.saved_blocks("saved") > before + 4);
        assert!(stop(child, "TERM").contains("goes on from saved"));
    }
    assert!(folder.read("saved").contains(r#""trials":true"#));
    let line = format!("{line} --checkpoint saved");
    folder.refuses(&line.replace("1..12", "1..13").replace("--json", ""), "from another run");
    assert_eq!(folder.prints(&line), whole);
}

#[test]
fn a_sweep_that_is_refused_leaves_no_checkpoint_in_the_way_of_the_next() {
    let folder = folder();
    folder.refuses(
        "run plain.toml --vary arrivals.rate=2,3 --checkpoint other",
        "no setting can run",
    );
    assert!(!folder.path("other").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_during_calibration_or_while_a_file_is_read_has_status_4() {
    let folder = folder();
    // No rehearsal of so slow a queue ends for a long while.
    let mut child = start(
        &folder,
        "run plain.toml --set arrivals.rate=0.99999 --time 100h --checkpoint saved --json",
    );
    wait_for_work(&mut child);
    assert!(stop(child, "TERM").contains("goes on from saved") && folder.path("saved").exists());

    assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let child = start(&folder, "run pipe --checkpoint other --json");
    // This waits for the child to open it, and gives it nothing to read.
    let _writer = std::fs::File::create(folder.path("pipe")).unwrap();
    assert!(stop(child, "INT").contains("nothing to save"));
}

#[test]
fn a_full_disk_spares_the_earlier_report_and_plan() {
    let (folder, line) = (folder(), "run plain.toml --report page.html --save-plan plan");
    folder.prints(line);
    let files = || {
        (
            [folder.read("page.html"), folder.read("plan")],
            std::fs::read_dir(folder.path("")).unwrap().count(),
        )
    };
    let before = files();
    for (flags, blocks, status) in [("--report page.html", 4, 1), ("--save-plan plan", 1, 2)] {
        let script = format!(
            "trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" run plain.toml --seed 2 {flags}"
        );
        printed(
            Command::new("sh")
                .args(["-c", &script, UBTA])
                .current_dir(folder.path(""))
                .output()
                .unwrap(),
            status,
        );
    }
    assert_eq!(files(), before);
}

#[test]
fn a_report_goes_through_a_link_and_into_a_device() {
    let folder = folder().with("page.html", "<p>");
    std::os::unix::fs::symlink("page.html", folder.path("link.html")).unwrap();
    folder.prints("run plain.toml --report link.html");
    assert!(
        folder.path("link.html").is_symlink() && folder.read("page.html").contains("mean_wait")
    );
    assert!(folder.prints("run plain.toml --report /dev/stdout").contains("</html>"));
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupted_search_gives_its_best_so_far() {
    // One server has a mean wait of exactly 1, so no run settles it.
    let folder = folder();
    let goal = "--set optimize.choose.servers=1..9 --set optimize.subject_to=mean_wait<=1";
    let mut child = start(&folder, &format!("optimize plain.toml {goal} --steps 1e15 --json"));
    wait_for_work(&mut child);
    let best = interrupt(child, "INT");
    assert_eq!(best["search"]["extent"], "stopped");
    assert!(
        best["chosen"]["servers"].as_u64() <= Some(2) && best["measures"][0]["std_error"].is_f64()
    );
}
