use crate::support::bench;

#[test]
fn searches_find_the_exact_optimum_or_say_that_a_target_is_undecided() {
    let rows = bench("choices --problems 3").rows("choices.csv");
    assert_eq!(rows.len(), 12);
    for row in rows {
        let [optimal, excused, falsely_sure] =
            ["optimal", "excused", "falsely_sure"].map(|own| row.text(own) == "true");
        assert!(
            (optimal || excused) && !falsely_sure,
            "{} {}",
            row.text("kind"),
            row.text("index")
        );
    }
}
