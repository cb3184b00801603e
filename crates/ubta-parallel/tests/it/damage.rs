//! Saved files that were harmed on the way, or edited with care.

use std::fs;

use rand::RngExt;
use serde_json::Value;
use tempfile::tempdir;
use ubta_core::multilevel;
use ubta_core::time_average::Plan;
use ubta_core::{Serial, Stream};
use ubta_parallel::{Merged, load_plan, save_plan};

use crate::families::{FAMILIES, sulr};
use crate::resealed::resealed;
use crate::support::{assert_refused, run, write_shards};

#[test]
fn a_file_that_is_cut_or_changed_anywhere_is_refused() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("run.plan");
    save_plan(&path, "a", &sulr()).unwrap();
    let whole = fs::read(&path).unwrap();
    let load = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        load_plan::<Plan>(&path, "a")
    };
    for at in 0..whole.len() - 1 {
        assert_refused(load(&whole[..at]), &["run.plan", "cut short"]);
        let mut changed = whole.clone();
        changed[at] ^= 1;
        assert_refused(load(&changed), &["run.plan"]);
    }
    let text = String::from_utf8(whole).unwrap();
    let newer = r#"{"ubta":"plan","format":3,"anything":[]}"#;
    assert_refused(load(newer.as_bytes()), &["run.plan has the newer format 3"]);
    let reseeded = resealed(&text, |content| content.replace(r#""seed":1"#, r#""seed":2"#));
    assert_refused(load(reseeded.as_bytes()), &["fingerprint"]);
    let from_windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    assert_eq!(load(from_windows.as_bytes()), Ok(sulr()));
    assert_refused(load_plan::<multilevel::Plan>(&path, "a"), &["no plan of this kind"]);
    assert_refused(Merged::open([&path]), &["is a plan, not a shard"]);
}

#[test]
fn no_number_in_a_summary_can_cause_a_panic() {
    let floats = [-1.0, 0.5, 3.0, 1e19, 1e300, f64::INFINITY, f64::NAN].map(f64::to_bits);
    let odd = [&[0, 1, 2, 3, 64, 1 << 16, 1 << 31, 1 << 53, u64::MAX][..], &floats].concat();
    let mut stream = Stream::new(1);
    for (name, family) in FAMILIES {
        let folder = tempdir().unwrap();
        let paths = write_shards(folder.path(), &run(name), 1, family);
        let (text, whole) = (fs::read_to_string(&paths[0]).unwrap(), family(&Serial));
        let mut noticed = 0;
        for _ in 0..300 {
            let edited = resealed(&text, |content| {
                // Any job, and then any number from its blocks on, favouring the first few.
                let jobs: Vec<_> = content.match_indices(r#""done":"#).map(|(at, _)| at).collect();
                let from = jobs[stream.random_range(0..jobs.len())];
                let is_digit = |at: usize| content.as_bytes()[at].is_ascii_digit();
                let starts = (from..content.len()).filter(|&at| is_digit(at) && !is_digit(at - 1));
                let starts: Vec<_> = starts.take(1 << stream.random_range(4..12)).collect();
                let start = starts[stream.random_range(0..starts.len())];
                let end = (start..).find(|&at| !is_digit(at)).unwrap();
                let number = odd[stream.random_range(0..odd.len())];
                format!("{}{number}{}", &content[..start], &content[end..])
            });
            fs::write(&paths[0], edited).unwrap();
            noticed +=
                usize::from(Merged::open(&paths).and_then(|merged| family(&merged)) != whole);
        }
        assert!(noticed > 60, "{name}: only {noticed} edits had any effect");
    }
}

/// Pilots hand their findings on as means, which then become lengths, counts and divisors.
#[test]
fn no_finding_of_a_pilot_can_cause_a_panic() {
    for (name, family) in FAMILIES {
        let folder = tempdir().unwrap();
        let paths = write_shards(folder.path(), &run(name), 1, family);
        let text = fs::read_to_string(&paths[0]).unwrap();
        let content = serde_json::from_str::<Value>(&text).unwrap()["content"].take();
        for job in content["jobs"].as_array().unwrap().split_last().unwrap().1 {
            let nodes = job["done"]["nodes"].as_object().unwrap().values();
            let cells = nodes.flat_map(|node| node["cells"].as_array().unwrap()).take(4);
            for moments in cells.flat_map(|cell| cell[1].as_array().unwrap().iter().take(4)) {
                for mean in [0.0, -1.0, 1e19, 1e300] {
                    let mut forged = moments.clone();
                    forged[1] = f64::to_bits(mean).into();
                    let (from, to) = (moments.to_string(), forged.to_string());
                    assert!(text.contains(&from));
                    fs::write(&paths[0], resealed(&text, |text| text.replacen(&from, &to, 1)))
                        .unwrap();
                    // Any result or error will do.
                    let _ = family(&Merged::open(&paths).unwrap());
                }
            }
        }
    }
}
