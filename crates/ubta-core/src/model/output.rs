//! The types that a measure may return.

use num_traits::AsPrimitive;

mod sealed {
    #[expect(unnameable_types, reason = "that is the seal")]
    pub trait Sealed {}
}

/// What a measure returns: a primitive number, a `bool`, which counts as 0 or 1, or an array or tuple
/// (up to six) of these. Each number is one output, with an estimate of its own.
pub trait Output: sealed::Sealed {
    /// How many numbers it holds.
    const COUNT: usize;

    /// The number at `index`.
    ///
    /// # Panics
    ///
    /// It may, unless `index` is below [`COUNT`](Self::COUNT).
    fn get(&self, index: usize) -> f64;

    /// Whether the number at `index` is a `bool`, and so is bounded.
    #[doc(hidden)]
    fn is_indicator(_index: usize) -> bool {
        false
    }
}

macro_rules! primitive {
    ($($type:ty),+) => {$(
        impl sealed::Sealed for $type {}

        impl Output for $type {
            const COUNT: usize = 1;

            #[inline(always)]
            fn get(&self, _: usize) -> f64 {
                self.as_()
            }
        }
    )+};
}

primitive!(f32, f64, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);

impl sealed::Sealed for bool {}

impl Output for bool {
    const COUNT: usize = 1;

    #[inline(always)]
    fn get(&self, _: usize) -> f64 {
        if *self { 1.0 } else { 0.0 }
    }

    fn is_indicator(_: usize) -> bool {
        true
    }
}

impl<O: Output, const N: usize> sealed::Sealed for [O; N] {}

impl<O: Output, const N: usize> Output for [O; N] {
    const COUNT: usize = N * O::COUNT;

    #[inline(always)]
    fn get(&self, index: usize) -> f64 {
        self[index / O::COUNT].get(index % O::COUNT)
    }

    fn is_indicator(index: usize) -> bool {
        O::is_indicator(index % O::COUNT)
    }
}

macro_rules! tuple {
    ($($type:ident $field:tt),+; $last:ident $last_field:tt) => {
        impl<$($type: Output,)+ $last: Output> sealed::Sealed for ($($type,)+ $last) {}

        impl<$($type: Output,)+ $last: Output> Output for ($($type,)+ $last) {
            const COUNT: usize = $($type::COUNT +)+ $last::COUNT;

            #[inline(always)]
            fn get(&self, mut index: usize) -> f64 {
                $(
                    if index < $type::COUNT {
                        return self.$field.get(index);
                    }
                    index -= $type::COUNT;
                )+
                self.$last_field.get(index)
            }

            fn is_indicator(mut index: usize) -> bool {
                $(
                    if index < $type::COUNT {
                        return $type::is_indicator(index);
                    }
                    index -= $type::COUNT;
                )+
                $last::is_indicator(index)
            }
        }
    };
}

tuple!(A 0; B 1);
tuple!(A 0, B 1; C 2);
tuple!(A 0, B 1, C 2; D 3);
tuple!(A 0, B 1, C 2, D 3; E 4);
tuple!(A 0, B 1, C 2, D 3, E 4; F 5);
