//! A lifting `z(t, x)` that the caller knows. Its unknowns are `Z = P z`.

use phistep_core::{Discretisation, Error, Jet, Jets, Result, Scalar, ThreadBound};

use super::explicit::Explicit;
use super::{DataSource, Lifting, TimeDerivative};
use crate::structure::shared_nodes;

impl<'a, T: Scalar> Lifting<'a, T> {
    /// The lifting `z(t, [x, y, z])`, with one entry for each field. It is written on [`Jet`]s,
    /// which find its derivatives. It keeps the order if it is smooth and takes the boundary data.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`given_send`](Self::given_send).
    ///
    /// ```
    /// use phistep_boundary::Lifting;
    /// use phistep_fd::{Axis, Boundary, Fd2, Grid};
    ///
    /// // The data are 0 at x = 0, and sin t at x = 1.
    /// let grid = Grid::new([Axis::new(0.0, 1.0, 50)])?;
    /// let space = Fd2::builder(grid).laplace(1.0).all_sides(Boundary::dirichlet()).build()?;
    /// let lifting = Lifting::given(&space, |t, [x, ..]| [x * t.sin()])?;
    /// # Ok::<(), phistep_core::Error>(())
    /// ```
    pub fn given<const FIELDS: usize>(
        space: &'a dyn Discretisation<T>,
        z: impl Fn(&Jet<T>, &[Jet<T>; 3]) -> [Jet<T>; FIELDS] + 'a,
    ) -> Result<Self> {
        let z = ThreadBound::new(z);
        Self::on_jets(space, move |t, x| Ok(z.get()?(t, x)))
    }

    /// Works like [`given`](Self::given), and the result can run on any thread, since
    /// `z` is `Send`.
    pub fn given_send<const FIELDS: usize>(
        space: &'a dyn Discretisation<T>,
        z: impl Fn(&Jet<T>, &[Jet<T>; 3]) -> [Jet<T>; FIELDS] + Send + 'a,
    ) -> Result<Self> {
        Self::on_jets(space, move |t, x| Ok(z(t, x)))
    }

    fn on_jets<const FIELDS: usize>(
        space: &'a dyn Discretisation<T>,
        z: impl Fn(&Jet<T>, &[Jet<T>; 3]) -> Result<[Jet<T>; FIELDS]> + Send + 'a,
    ) -> Result<Self> {
        let nodes = shared_nodes(space, FIELDS)?;
        let count = nodes.len();
        // Time counts twice in the degree.
        let jets = [0, 2, 4].map(|degree| Jets::new(0, degree));
        Ok(Self::nodal_send(space, move |out, order, t| {
            let fields = z(&jets[order].time(t, count), &jets[order].position(&nodes))?;
            out.chunks_mut(count).zip(fields).try_for_each(|(out, field)| {
                let values = field.derivative([0, 0, 0, order]);
                Error::check_size("a field of the lifting", count, values.len())?;
                out.copy_from_slice(&values);
                Ok(())
            })
        }))
    }

    /// The lifting whose values at all nodes `z(out, order, t)` writes, differentiated `order` times
    /// in time. The order is 0 or 1, and also 2 for a Rosenbrock method. On a divided grid `z`
    /// must fail on all ranks or none.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`nodal_send`](Self::nodal_send).
    pub fn nodal(
        space: &'a dyn Discretisation<T>,
        z: impl FnMut(&mut [T], usize, f64) -> Result<()> + 'a,
    ) -> Self {
        let mut z = ThreadBound::new(z);
        Self::nodal_send(space, move |out, order, t| z.get_mut()?(out, order, t))
    }

    /// Works like [`nodal`](Self::nodal), and the result can run on any thread, since
    /// `z` is `Send`.
    pub fn nodal_send(
        space: &'a dyn Discretisation<T>,
        mut z: impl FnMut(&mut [T], usize, f64) -> Result<()> + Send + 'a,
    ) -> Self {
        let mut nodal = vec![T::ZERO; space.node_count()];
        let unknowns = move |out: &mut [T], at: TimeDerivative, _: &mut dyn DataSource<T>| {
            z(&mut nodal, at.order, at.t)?;
            space.restrict(out, &nodal);
            if space.operator().team().all_finite(out) {
                return Ok(());
            }
            let reason = "the lifting or its derivative is not finite; choose a smooth one".into();
            Err(Error::Reaction { time: at.t, reason, recoverable: true })
        };
        Self::new(space, Explicit::new(space, unknowns))
    }
}
