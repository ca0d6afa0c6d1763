//! Our transforms and sparse factors against those of other crates, in CPU time on one thread.
//! Each rival must first give the same result.

mod factors;
mod transforms;

use std::time::Duration;

use cpu_time::ThreadTime;
use phistep::{Scalar, vector};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    if "rivals/transforms".contains(&filter) {
        transforms::compare();
    }
    if "rivals/factors".contains(&filter) {
        factors::compare();
    }
}

/// The CPU seconds of one call, in the fastest of several batches. There are at least three, and
/// they last at least 0.2 s together.
fn seconds(mut work: impl FnMut()) -> f64 {
    let (start, mut calls, mut times) = (ThreadTime::now(), 1, Vec::new());
    while times.len() < 3 || start.elapsed() < Duration::from_millis(200) {
        let batch = ThreadTime::now();
        (0..calls).for_each(|_| work());
        match batch.elapsed() {
            time if time < Duration::from_millis(1) => calls *= 2,
            time => times.push(time.as_secs_f64() / f64::from(calls)),
        }
    }
    times.into_iter().fold(f64::INFINITY, f64::min)
}

/// Numbers of size one without any pattern.
fn rough<T: Scalar>(len: usize) -> Vec<T> {
    (0..len).map(|i| T::from_complex(phistep::Complex64::cis((i * i) as f64))).collect()
}

#[track_caller]
fn assert_same<T: Scalar>(x: &[T], y: &[T]) {
    let difference = Vec::from_iter(x.iter().zip(y).map(|(&x, &y)| x - y));
    assert!(vector::max_norm(&difference) <= 1e-9 * vector::max_norm(y), "the results differ");
}
