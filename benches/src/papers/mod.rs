//! One module for each paper.

mod alonso_mallo_portillo;
mod appiah_kubi;
mod arranz_simon_ostermann;
mod bergermann_stoll;
mod cano_moreta_quadrature;
mod cano_moreta_rosenbrock;
mod cano_reguera;
mod chen_sun;
mod cox_matthews;
mod dai_huang_wang;
mod duan_quan_yang_zhu;
mod einkemmer_moccaldi_ostermann;
mod goeckler;
mod haeberli;
mod heat;
mod hochbruck_ostermann;
mod koskela_ostermann;
mod mueller;
mod schmelzer_trefethen;
mod wu_pang_sun;
mod xiao_cai;

use std::path::PathBuf;

use phistep::Scalar;
use phistep::prelude::*;
use phistep::splitting::Ratio;
use phistep_io::matrix::{self, Matrix};

use crate::Outcome;

/// Which of a paper's figures to compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// The experiments that take seconds.
    Cheap,
    /// All.
    Full,
}

/// What the experiments may use.
#[derive(Clone, Debug)]
pub struct Setting {
    /// How much time.
    pub effort: Effort,
    /// A folder with matrices of the SuiteSparse collection, as `NAME.mtx` or `NAME.mtx.gz`.
    pub data: Option<PathBuf>,
}

impl Setting {
    /// All of `cases` with full effort, and else the first `cheap` ones.
    fn cases<'a, T>(&self, cases: &'a [T], cheap: usize) -> &'a [T] {
        if self.effort == Effort::Full { cases } else { &cases[..cheap] }
    }

    /// The public matrix of this name, if there is a folder for them.
    fn matrix(&self, name: &str) -> Outcome<Option<Matrix>> {
        let Some(folder) = &self.data else { return Ok(None) };
        let [plain, packed] =
            ["mtx", "mtx.gz"].map(|ending| folder.join(format!("{name}.{ending}")));
        Ok(Some(matrix::read(if packed.exists() { &packed } else { &plain })?))
    }
}

/// A paper with its experiments.
#[derive(Clone, Copy, Debug)]
pub struct Paper {
    /// What it is called on the command line.
    pub name: &'static str,
    /// Authors, year and title.
    pub citation: &'static str,
    /// Reruns the experiments.
    pub run: fn(&Setting) -> Outcome,
}

/// All papers.
pub const PAPERS: &[Paper] = &[
    cox_matthews::PAPER,
    hochbruck_ostermann::PAPER,
    schmelzer_trefethen::PAPER,
    wu_pang_sun::PAPER,
    goeckler::PAPER,
    cano_moreta_quadrature::PAPER,
    cano_moreta_rosenbrock::PAPER,
    cano_reguera::PAPER,
    bergermann_stoll::PAPER,
    koskela_ostermann::PAPER,
    appiah_kubi::PAPER,
    dai_huang_wang::PAPER,
    xiao_cai::PAPER,
    chen_sun::PAPER,
    mueller::PAPER,
    arranz_simon_ostermann::PAPER,
    einkemmer_moccaldi_ostermann::PAPER,
    haeberli::PAPER,
    duan_quan_yang_zhu::PAPER,
    alonso_mallo_portillo::PAPER,
];

/// The phi functions of `a` for a scheme that may be rational.
fn back_end<'a, T: Scalar>(
    ratio: Option<Ratio>,
    a: &'a dyn Resolvent<T>,
) -> phistep::Result<Box<dyn PhiAction<T> + 'a>> {
    Ok(match ratio {
        Some(r) => Box::new(Rational::of_ratio(r.numerator, r.denominator, a)?),
        None => Box::new(Dense::new(a)?),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ledger::Ledger;

    #[test]
    fn every_paper_stands_as_in_its_ledger() {
        for paper in PAPERS {
            let figures = (paper.run)(&Setting { effort: Effort::Cheap, data: None }).unwrap();
            let objections = Ledger::read(paper.name).unwrap().objections(&figures, false);
            assert!(!figures.is_empty());
            assert!(objections.is_empty(), "{}: {}", paper.name, objections.join("\n"));
        }
    }
}
