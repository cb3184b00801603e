use crate::support::bench;

#[test]
fn a_prediction_respects_the_pilot_and_the_longest_block() {
    let run = bench("scaling --steps 1e7 --precision 0.1 --cores 1,1000");
    let rows = run.rows("scaling.csv");
    assert!(String::from_utf8_lossy(&run.output.stdout).starts_with("A prediction"));
    assert_eq!(rows.len(), 4);
    for pair in rows.chunks(2) {
        let (one, many) = (&pair[0], &pair[1]);
        assert!((one.number("predicted_efficiency") - 1.0).abs() < 1e-9);
        // With a core for every block, nothing else is left to wait for.
        let floor = many.number("pilot_seconds") + many.number("longest_block_seconds");
        assert!(many.number("blocks") < 1000.0);
        assert_eq!(many.number("predicted_seconds"), floor);
    }
}
