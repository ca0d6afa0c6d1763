//! The differential equation itself, `u_t = A u + f(t, x, u)`, as formulas on Taylor jets. From
//! these the corrections take every derivative that they need.

use phistep_core::{BoundaryData, BoundaryPoint, Jet, Jets, Result, Scalar, ThreadBound};

/// The two parts of a right-hand side. Each takes and returns one jet for each field.
pub trait Equation<T: Scalar> {
    /// The number of fields.
    fn fields(&self) -> usize;

    /// `A u`: what the discretisation stands for.
    fn linear(&self, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>>;

    /// `f(t, x, u)`.
    fn reaction(&self, t: &Jet<T>, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>>;
}

impl<T: Scalar> Equation<T> for Box<dyn Equation<T> + '_> {
    fn fields(&self) -> usize {
        (**self).fields()
    }

    fn linear(&self, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>> {
        (**self).linear(x, u)
    }

    fn reaction(&self, t: &Jet<T>, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>> {
        (**self).reaction(t, x, u)
    }
}

impl<T: Scalar, E: Equation<T> + ?Sized> Equation<T> for &E {
    fn fields(&self) -> usize {
        (**self).fields()
    }

    fn linear(&self, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>> {
        (**self).linear(x, u)
    }

    fn reaction(&self, t: &Jet<T>, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>> {
        (**self).reaction(t, x, u)
    }
}

/// An equation inside a stepper, which is `Send` whether the equation is or not.
pub(crate) enum StoredEquation<'a, T> {
    Send(Box<dyn Equation<T> + Send + 'a>),
    Bound(ThreadBound<Box<dyn Equation<T> + 'a>>),
}

impl<'a, T: Scalar> StoredEquation<'a, T> {
    pub(crate) fn bound(equation: impl Equation<T> + 'a) -> Self {
        Self::Bound(ThreadBound::new(Box::new(equation)))
    }

    pub(crate) fn get(&self) -> Result<&dyn Equation<T>> {
        match self {
            Self::Send(equation) => Ok(&**equation),
            Self::Bound(equation) => Ok(&**equation.get()?),
        }
    }
}

/// An [`Equation`] in `N` fields, from two closures. It is never `Send`; for that, see
/// [`smooth_equation`].
///
/// ```
/// use phistep_boundary::Pde;
///
/// // u_t = Lap u + u (1 - u) + sin(x + t).
/// let logistic = Pde::<f64, 1>::new(
///     |_x, [u]| [u.laplace()],
///     |t, [x, ..], [u]| [u * (1.0 - u) + (x + t).sin()],
/// );
/// ```
pub struct Pde<'a, T, const N: usize>(Box<dyn Equation<T> + 'a>);

phistep_core::debug_by_name!(Pde<'_, T, N> where T, const N: usize);

impl<'a, T: Scalar, const N: usize> Pde<'a, T, N> {
    /// The equation `u_t = linear(x, u) + reaction(t, x, u)`.
    pub fn new(
        linear: impl Fn(&[Jet<T>; 3], [&Jet<T>; N]) -> [Jet<T>; N] + 'a,
        reaction: impl Fn(&Jet<T>, &[Jet<T>; 3], [&Jet<T>; N]) -> [Jet<T>; N] + 'a,
    ) -> Self {
        Self(Box::new(smooth_equation(linear, reaction)))
    }
}

impl<T: Scalar, const N: usize> Equation<T> for Pde<'_, T, N> {
    fn fields(&self) -> usize {
        N
    }

    fn linear(&self, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>> {
        self.0.linear(x, u)
    }

    fn reaction(&self, t: &Jet<T>, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>> {
        self.0.reaction(t, x, u)
    }
}

/// The equation `u_t = linear(x, u) + reaction(t, x, u)` in `N` fields, from two formulas on jets.
/// Unlike a [`Pde`], it is `Send` if the closures are.
pub fn smooth_equation<T: Scalar, const N: usize>(
    linear: impl Fn(&[Jet<T>; 3], [&Jet<T>; N]) -> [Jet<T>; N],
    reaction: impl Fn(&Jet<T>, &[Jet<T>; 3], [&Jet<T>; N]) -> [Jet<T>; N],
) -> impl Equation<T> {
    Closures::<_, _, N> { linear, reaction }
}

struct Closures<L, R, const N: usize> {
    linear: L,
    reaction: R,
}

impl<T: Scalar, L, R, const N: usize> Equation<T> for Closures<L, R, N>
where
    L: Fn(&[Jet<T>; 3], [&Jet<T>; N]) -> [Jet<T>; N],
    R: Fn(&Jet<T>, &[Jet<T>; 3], [&Jet<T>; N]) -> [Jet<T>; N],
{
    fn fields(&self) -> usize {
        N
    }

    fn linear(&self, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>> {
        (self.linear)(x, std::array::from_fn(|field| &u[field])).into()
    }

    fn reaction(&self, t: &Jet<T>, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>> {
        (self.reaction)(t, x, std::array::from_fn(|field| &u[field])).into()
    }
}

/// Boundary data with all their time derivatives, from a formula `g(t, point)` on jets.
pub fn smooth_data<T: Scalar>(
    g: impl Fn(&Jet<T>, &BoundaryPoint) -> Jet<T> + Clone,
) -> impl BoundaryData<T> + Clone {
    let mut jets = Vec::new();
    move |order: usize, t: f64, point: &BoundaryPoint| {
        jets.extend((jets.len()..=order).map(|order| Jets::new(0, 2 * order)));
        g(&jets[order].time(t, 1), point).derivative([0, 0, 0, order])[0]
    }
}
