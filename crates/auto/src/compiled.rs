//! Generic entry points that are compiled here, once for each kind of number.
//!
//! A crate that calls a generic function compiles it anew, with all methods and back ends behind it.
//! A call through a pointer in a static costs the caller nothing.

use std::any::Any;

/// The instance of a generic `$function` for the scalar `T` in scope, as a pointer of the type
/// `$pointer<T>`.
macro_rules! compiled {
    ($function:path as $pointer:ident) => {{
        static REAL: $pointer<f64> = $function;
        static COMPLEX: $pointer<phistep_core::Complex64> = $function;
        $crate::compiled::select::<$pointer<T>>([&REAL, &COMPLEX])
    }};
}
pub(crate) use compiled;

pub(crate) fn select<P: Copy + 'static>(instances: [&dyn Any; 2]) -> P {
    *instances.into_iter().find_map(<dyn Any>::downcast_ref).expect("a scalar is real or complex")
}
