//! Wang and Wang's experiments.

use crate::support::{Run, bench};

#[test]
fn the_beta_product_is_one_more_than_its_factors() {
    let run = bench("beta --estimates 200");
    let rows = run.rows("beta.csv");
    assert_eq!(rows.len(), 8);
    rows.iter().for_each(|row| row.assert_near("estimate", row.number("case") + 1.0));
    assert!(run.file("beta.svg").contains("plug-in"));
}

#[test]
fn ising_ratios_match_on_the_small_torus() {
    let energy = |state: u32| {
        let unlike = |a: u32, b: u32| f64::from((state >> a ^ state >> b) & 1);
        (0..16)
            .map(|at| {
                2.0 * (unlike(at, (at + 4) % 16) + unlike(at, at / 4 * 4 + (at + 1) % 4)) - 2.0
            })
            .sum()
    };
    let energies: Vec<f64> = (0..1 << 16).map(energy).collect();
    let partition = |theta: &str| {
        let theta: f64 = theta.parse().unwrap();
        energies.iter().map(|energy| (-theta * energy).exp()).sum::<f64>()
    };
    let run = bench("ising --side 4 --estimates 200");
    let rows = run.rows("ising.csv");
    assert_eq!((rows.len(), rows[8].text("case")), (34, "0.10/0.02"));
    for row in rows {
        let (first, second) = row.text("case").split_once('/').unwrap();
        row.assert_near("estimate", partition(first) / partition(second));
    }
    assert!(run.file("ising.svg").contains("plug-in"));
}

fn cut(data: impl AsRef<[u8]>) -> Run {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, data).unwrap();
    bench(&format!("cut --estimates 100 --data {}", file.path().display()))
}

const DATA: &str = "nhpv,Npart,ncases,Npop\n1000,10000,400,200000\n4000,10000,900,100000\n";

#[test]
fn the_cut_model_gives_the_larger_log_mean_however_its_file_was_saved() {
    // Two populations fit two parameters exactly, so e^λ is Gamma(cases), and E λ is the digamma of 900.
    let run = cut(DATA);
    let rows = run.rows("cut.csv");
    assert_eq!((rows.len(), rows[0].text("case")), (1, "u"));
    rows[0].assert_near("estimate", 900f64.ln() - 1.0 / 1800.0);
    assert!(run.file("cut.svg").contains("plug-in"));

    let saved = "\u{feff}sep=;\r\nNPOP; nhpv;Npart;ncases;country\r\n\
                 200000,00;1000;10000;400;Côte\r\n100000; 4000;10000;\"900\";B\r\n;;;;\r\n";
    let wide: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(cut(wide).file("cut.csv"), run.file("cut.csv"));

    let from_r = "\"\", \"nhpv\", \"Npart\", \"ncases\", \"Npop\"\n\
                  \"1\", 1000, 10000, 400.000000, 2e+05\n\"2\", 4000, 10000, \"900\", 1e+05\n";
    assert_eq!(cut(from_r).file("cut.csv"), run.file("cut.csv"));
}

#[test]
fn bad_cut_data_is_refused_with_its_place() {
    let cases = [
        (String::new(), "it needs one column named nhpv"),
        (DATA.replace("Npop", "years"), "it needs one column named Npop"),
        ("nhpv,Npart,ncases,Npop\n".to_owned(), "no row"),
        (DATA.replace("900", "NA"), "population 2: ncases must be a whole number"),
        (DATA.replace("200000", "200,000"), "population 1: it has 5 cells"),
        (DATA.replace("200000", "200.000"), "population 1: Npop must be a whole number"),
        (DATA.replace("Npop", "Npop,place").replace("200000", "200000,\"A"), "is not closed"),
        (DATA.replace("4000", "40000"), "population 2: infected must be at most the 10000"),
    ];
    for (data, expected) in cases {
        let output = cut(data).output;
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(expected), "{message}");
    }
}
