//! The covariance, inline and from a file.

use ubta_core::Isa;

use crate::support::{model, model_with, numbers, refused, trace, utf16, workbook};

const FROM_FILE: &str = "[gaussian]\ncovariance = 'data.csv'";

#[test]
fn every_way_of_saving_gives_the_clean_matrix() {
    let texts = [
        "1,-0.5\n-0.5,2\n",
        "\u{feff}1;-0,5\r\n-0,5;2\r\n\r\n",
        "sep=;\n1;-0.5\n-0.5;2",
        "1\t-0,5\n-0,5\t2\n",
        "  1.0e+00 -5.0e-01\n -5.0e-01  2.0e+00\n",
        "a,b\n1,-0.5\n-0.5,2\n",
        "Covariance,,\n\n,a,b\na,1,-0.5\nb,-0.5,2\n",
        "\"\",\"V1\",\"V2\"\n\"1\",1,-0.5\n\"2\",-0.5,2\n",
        ",0,1\n0,1,-0.5\n1,-0.5,2\n",
        "0,1\n1,-0.5\n-0.5,2\n",
        "name,a,b,remark\na,1,-0.5,checked\nb,-0.5,2,\nTotal,0.5,1.5,\n",
    ];
    let mut files: Vec<_> = texts.map(|text| text.as_bytes().to_vec()).into();
    files.push(utf16("\u{feff}1\t-0.5\r\n-0.5\t2\r\n", u16::to_le_bytes));
    files.push(workbook(&[("Notes", "Made by hand"), ("V", "\n|a|b\na|1|-0.5\nb|-0.5|2")]));
    for bytes in files {
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        let model =
            model_with(&bytes, FROM_FILE).unwrap_or_else(|error| panic!("{shown:?}: {error}"));
        assert_eq!(numbers(&model), [1.0, -0.5, -0.5, 2.0], "{shown:?}");
    }
    assert_eq!(numbers(&model_with("1,2\n2,5\n", FROM_FILE).unwrap()), [1.0, 2.0, 2.0, 5.0]);
    assert_eq!(numbers(&model_with("2.5\n", FROM_FILE).unwrap()), [2.5]);
}

#[test]
fn a_bad_entry_is_named() {
    refused(model_with("1,0.5\n0.5,x\n", FROM_FILE), &["data.csv, row 2, column 2: `x`"]);
    refused(model_with("1,,\n0.5,1,\n0.5,0.5,1\n", FROM_FILE), &["empty", "both sides"]);
    refused(model("[gaussian]\ncovariance = [[1, 0], [0]]"), &["not square", "row 2 has 1 number"]);
    refused(model("[gaussian]\ncovariance = [[1, nan], [0, 1]]"), &["finite", "NaN"]);
    refused(model("[gaussian]\ncovariance = []"), &["empty"]);
    refused(model_with("1,0\n".repeat(4001), FROM_FILE), &["more than 4000"]);
}

#[test]
fn reductions_agree_with_the_coordinates() {
    const D: usize = 37;
    let row = |i| format!("{:?}", Vec::from_iter((0..D).map(|j| if i == j { 1.0 } else { 0.3 })));
    let rows = Vec::from_iter((0..D).map(row)).join(", ");
    let coordinates: String = (1..=D).map(|i| format!("x{i} = 'x[{i}]'\n")).collect();
    let reductions =
        "a = 'max(x)'\nb = 'min(x)'\nc = 'sum(x)'\nd = 'sum(x > 0)'\ne = 'max(abs(x) - min(x))'";
    let model =
        model(&format!("[gaussian]\ncovariance = [{rows}]\n[measure]\n{coordinates}{reductions}"));
    let (model, steps) = (model.unwrap(), 30);
    let values = trace(&model, Isa::best(), 1, steps);
    for step in 0..steps {
        let at: Vec<_> = values[step..].iter().step_by(steps).copied().collect();
        let (x, found) = at.split_at(D);
        let (max, min) =
            (x.iter().fold(f64::MIN, |a, &b| a.max(b)), x.iter().fold(f64::MAX, |a, &b| a.min(b)));
        let positive = x.iter().filter(|&&x| x > 0.0).count() as f64;
        let expected = [max, min, x.iter().sum(), positive, max.max(-min) - min];
        approx::assert_abs_diff_eq!(found, &expected[..], epsilon = 1e-12);
    }
    for isa in Isa::available() {
        assert_eq!(trace(&model, isa, 1, steps), values, "{isa}");
    }
}
