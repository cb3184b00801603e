//! Our logarithm and exponentials against the platform's, which are within 1 ulp.

use ubta_core::{Isa, Stream, math};

/// Floats of every size and sign, those near 1 and near the edges of overflow, and the special ones.
fn arguments() -> Vec<f64> {
    let mut stream = Stream::new(1);
    let mut all = vec![
        0.0,
        -0.0,
        1.0,
        5e-324,
        f64::MIN_POSITIVE,
        f64::MAX,
        f64::MIN,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];
    for _ in 0..100_000 {
        let (u, tiny) = (stream.uniform(), 0.5f64.powf(60.0 * stream.uniform()));
        all.extend([
            f64::from_bits(stream.word().bits()),
            4.0 * u - 1.0,
            1.0 + tiny,
            1.0 - tiny,
            tiny,
            -tiny,
        ]);
        all.extend([1500.0 * u - 750.0, 709.0 + u, -746.0 + 39.0 * u, u * f64::MIN_POSITIVE]);
    }
    all
}

fn check(ours: impl Fn(f64) -> f64, theirs: fn(f64) -> f64) {
    let arguments = arguments();
    let on = |isa: Isa| {
        let mut values = arguments.clone();
        isa.run(
            #[inline(always)]
            || values.iter_mut().for_each(|x| *x = ours(*x)),
        );
        values
    };
    let values = on(Isa::best());
    for (&x, &value) in arguments.iter().zip(&values) {
        let expected = theirs(x);
        let close = value.to_bits().abs_diff(expected.to_bits()) <= 3
            && value.is_finite()
            && expected.is_finite();
        assert!(
            close || value == expected || value.is_nan() && expected.is_nan(),
            "at {x:e}: {value:e}, not {expected:e}"
        );
    }
    for isa in Isa::available() {
        let same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan();
        assert!(on(isa).iter().zip(&values).all(same), "{isa} differs");
    }
}

#[test]
fn ln_is_within_four_ulp() {
    check(math::ln, f64::ln);
}

#[test]
fn exp_is_within_four_ulp() {
    check(math::exp, f64::exp);
}

#[test]
fn exp_m1_is_within_four_ulp() {
    check(math::exp_m1, f64::exp_m1);
}
