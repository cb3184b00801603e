use super::Folder;

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_says_how_to_get_it() {
    Folder::of_queue().refuses("run model.toml --mpi", "--features mpi");
}

#[cfg(feature = "mpi")]
mod real {
    use std::process::Output;

    use serde_json::Value;

    use super::super::mpirun::mpirun;
    use super::super::{METHODS, PAPERS, UBTA, printed};
    use super::Folder;

    /// Runs one rank on each of these lines.
    fn on_ranks(folder: &Folder, lines: [&str; 3]) -> Output {
        let mut command = mpirun();
        for (rank, line) in lines.into_iter().enumerate() {
            command.args((rank > 0).then_some(":")).args(["-n", "1", UBTA]);
            command.args(line.split_whitespace()).args(["--mpi", "--json", "--threads", "1"]);
        }
        command.current_dir(folder.path("")).output().unwrap()
    }

    /// Parsing fails if more than one rank has printed.
    fn json(output: Output, status: i32) -> Value {
        serde_json::from_str(&printed(output, status)).unwrap()
    }

    #[test]
    fn three_ranks_print_what_one_process_does() {
        let folder = Folder::of_papers();
        let of_queue = METHODS[1..].iter().map(|flags| format!("run model.toml {flags}"));
        for line in of_queue.chain([PAPERS[1], PAPERS[4]].map(|flags| format!("run {flags}"))) {
            assert_eq!(json(on_ranks(&folder, [&line; 3]), 0), folder.json(&line), "{line}");
        }
    }

    #[test]
    fn rank_zero_turns_a_time_into_a_budget_and_keeps_the_checkpoint() {
        let line = "run model.toml --time 100s --precision 5% --checkpoint saved";
        let folder = Folder::of_queue();
        assert_eq!(json(on_ranks(&folder, [line; 3]), 0), folder.json(line));
    }

    #[test]
    fn ranks_finish_the_plan_that_another_tuner_saved() {
        let folder = Folder::of_queue();
        let line = format!("run model.toml {} --checkpoint saved", METHODS[4]);
        let first = folder.json(&line);
        folder.retune("saved");
        let later = json(on_ranks(&folder, [&line; 3]), 0);
        assert_eq!(later["warnings"][0]["code"], "saved-plan");
        assert_eq!(later["measures"], first["measures"]);
    }

    #[test]
    fn a_rank_that_fails_ends_the_job_with_its_error() {
        let (folder, good) = (Folder::of_queue(), "run model.toml --steps 1e14");
        let nan = "run model.toml --method lr --replications 1e11 --set measure.p90=sqrt(12-wait)";
        for (lines, status, words) in [
            ([good, good, "run absent.toml --steps 1e14"], 2, ["rank 2: ", "absent.toml"]),
            ([good, &format!("{good} --set queue.servers=2"), good], 2, ["rank 1: ", "differ"]),
            (
                [&format!("{good} --checkpoint times.csv"), good, good],
                2,
                ["times.csv", "not a ubta"],
            ),
            ([nan; 3], 3, ["p90", "NaN"]),
        ] {
            let message = json(on_ranks(&folder, lines), status)["error"]["message"].to_string();
            assert!(words.iter().all(|word| message.contains(word)), "{message}");
        }
    }
}
