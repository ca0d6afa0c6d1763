//! Prints the least seconds that it takes to read a problem and to solve it in memory. The Python
//! package is measured against this.

use std::time::Instant;

use phistep_model::{Problem, Solver};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("name a problem")?;
    rayon::ThreadPoolBuilder::new().use_current_thread().build_global()?;
    let mut least = f64::INFINITY;
    for _ in 0..200 {
        let started = Instant::now();
        Solver::new(Problem::load(path.as_ref(), &[])?)?.simulation().run()?;
        least = least.min(started.elapsed().as_secs_f64());
    }
    println!("{least}");
    Ok(())
}
