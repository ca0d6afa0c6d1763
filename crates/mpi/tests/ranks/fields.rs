//! Discretisations, each whole and divided. No number of ranks divides all their planes evenly.

use phistep_core::{Discretisation, Point, Scalar, Team, vector};
use phistep_fd::{Advection, Axis, Boundary, Coefficient, Fd2, Fd2Builder, FdTerm, Grid, Side};

pub(crate) struct Pair<T> {
    pub(crate) name: &'static str,
    pub(crate) whole: Fd2<T>,
    pub(crate) slab: Fd2<T>,
}

impl<T: Scalar> Pair<T> {
    pub(crate) fn new(name: &'static str, builder: Fd2Builder<T>, team: &Team) -> Self {
        let (whole, slab) = (builder.clone().build().unwrap(), builder.divided(team).build());
        Self { name, whole, slab: slab.unwrap() }
    }

    /// What `compute` gives on the slab must be this rank's part of what it gives on the whole.
    #[track_caller]
    pub(crate) fn compare(&self, tolerance: f64, compute: impl Fn(&Fd2<T>) -> Vec<T>) {
        let (whole, part) = (compute(&self.whole), compute(&self.slab));
        assert_part(self.name, self.slab.operator().team(), &part, &whole, tolerance);
    }
}

#[track_caller]
pub(crate) fn assert_part<T: Scalar>(
    name: &str,
    team: &Team,
    part: &[T],
    whole: &[T],
    tolerance: f64,
) {
    let lengths = team.gather(&[part.len() as f64]);
    assert_eq!(lengths.iter().sum::<f64>(), whole.len() as f64, "{name}");
    let start = lengths[..team.rank()].iter().sum::<f64>() as usize;
    let error = vector::max_distance(part, &whole[start..][..part.len()]);
    assert!(error < tolerance * vector::max_norm(whole), "{name}: {error:e}");
}

/// A function without any symmetry.
pub(crate) fn rough<T: Scalar>([x, y, z]: Point) -> T {
    let phase = 40.0 * x * x + 17.0 * y + 29.0 * z * x;
    T::from_complex(phistep_core::Complex64::new(phase.sin(), (2.0 * phase).cos()))
}

pub(crate) fn on<T: Scalar>(axes: &[Axis]) -> Fd2Builder<T> {
    Fd2::builder(Grid::new(axes.to_vec()).unwrap())
}

pub(crate) fn unit(cells: usize) -> Axis {
    Axis::new(0.0, 1.0, cells)
}

pub(crate) fn ring(cells: usize) -> Axis {
    Axis::periodic(0.0, 1.0, cells)
}

fn varying(axes: [bool; 3]) -> Coefficient {
    Coefficient::batched(axes, move |points| {
        let sum = |point: &Point| (0..3).filter(|&a| axes[a]).map(|a| point[a]).sum::<f64>();
        points.iter().map(|point| 2.0 + (std::f64::consts::TAU * sum(point)).sin()).collect()
    })
}

/// The whole and the divided operators that transforms diagonalise.
pub(crate) fn separable<T: Scalar>(weight: T, team: &Team) -> Vec<Pair<T>> {
    let heat = |axes: &[Axis]| on(axes).laplace(weight).all_sides(Boundary::dirichlet());
    let robin = |builder: Fd2Builder<T>, side| builder.boundary(side, Boundary::robin(2.0, 1.0));
    let along_x = FdTerm::diffusion(0, varying([true, false, false]));
    let builders = [
        ("fixed", heat(&[unit(38), unit(41)])),
        ("one plane each", heat(&[unit(5), unit(6)]).boundary(Side::XMin, Boundary::neumann())),
        ("robin", robin(robin(heat(&[unit(12), unit(7), unit(6)]), Side::XMax), Side::ZMin)),
        ("periodic", heat(&[ring(23), unit(5), ring(4)])),
        ("short ring", heat(&[ring(4), ring(7)])),
        ("drift", heat(&[ring(11), unit(9)]).term(T::ONE, FdTerm::advection(0, 3.0))),
        ("layered", robin(heat(&[unit(14), unit(9)]), Side::YMax).term(weight, along_x)),
        (
            "no derivative",
            on(&[unit(8), unit(3)])
                .term(-T::ONE, FdTerm::value().with_factor(varying([true, false, false]))),
        ),
    ];
    builders.into_iter().map(|(name, builder)| Pair::new(name, builder, team)).collect()
}

/// The whole and the divided operators of every kind.
pub(crate) fn all<T: Scalar>(weight: T, team: &Team) -> Vec<Pair<T>> {
    let everywhere = || varying([true; 3]);
    let diffusion = |axes: &[Axis]| {
        let each = (0..axes.len()).map(|axis| FdTerm::diffusion(axis, everywhere()));
        each.fold(on(axes).all_sides(Boundary::robin(1.0, 1.0)), |sum, term| sum.term(weight, term))
    };
    let wind = || FdTerm::advection(0, everywhere()).upwinded(Advection::Third);
    let leaky = Boundary::robin(varying([true, false, false]), 1.0);
    let builders = [
        ("line", on(&[unit(150)]).laplace(weight.times(0.1)).all_sides(Boundary::neumann())),
        ("varying", diffusion(&[unit(14), unit(11)])),
        ("varying ring", diffusion(&[ring(13), unit(4), unit(3)])),
        ("varying side", on(&[unit(12), unit(7)]).laplace(weight).all_sides(leaky)),
        ("upwind", diffusion(&[unit(6), unit(9)]).term(T::from(-30.0), wind())),
        ("upwind ring", diffusion(&[ring(21), unit(4)]).term(T::from(30.0), wind())),
        ("mixed", diffusion(&[unit(12), ring(8)]).term(T::ONE, FdTerm::mixed(0, 1))),
    ];
    let others = builders.into_iter().map(|(name, builder)| Pair::new(name, builder, team));
    others.chain(separable(weight, team)).collect()
}
