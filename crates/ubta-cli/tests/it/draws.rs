//! `--draws` and `--sampler`.

use crate::support::{Folder, mm1};

#[test]
fn draws_are_written_with_their_caveat_and_replace_only_earlier_draws() {
    let folder =
        Folder::of(&Folder::new().ubta("example schools").stdout).with("data.csv", "y\n1\n");
    for _ in 0..2 {
        let ran = folder.run("--draws draws.csv --precision 5%");
        assert!(ran.status == Some(0) && ran.stderr.contains("not unbiased"), "{}", ran.stderr);
    }
    let text = folder.read("draws.csv");
    assert!(text.starts_with("chain,draw,mu,tau,z[1],") && text.contains("\n3,999,"));
    let refused = folder.run("--draws data.csv");
    assert!(refused.stderr.contains("not one of draws") && folder.read("data.csv") == "y\n1\n");
}

#[test]
fn neither_flag_goes_with_a_chain() {
    for flags in ["--draws draws.csv", "--sampler hamiltonian"] {
        let ran = Folder::of(&mm1(0.5)).run(flags);
        assert!(ran.status == Some(2) && ran.stderr.contains("[posterior]"), "{}", ran.stderr);
    }
}
