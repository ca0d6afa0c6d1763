//! `Debug` for the types that hold closures or trait objects.

/// Implements `Debug` as the name of the type: `debug_by_name!(Name<'_, T> where T: Scalar)`.
#[doc(hidden)]
#[macro_export]
macro_rules! debug_by_name {
    ($name:ident $(<$($argument:tt),+>)? $(where $($generics:tt)+)?) => {
        impl $(<$($generics)+>)? ::std::fmt::Debug for $name $(<$($argument),+>)? {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}
