//! Splitting methods as tables. For `u' = F_0(u) + F_1(u) + ...` with the flows `E_j`, a step is
//!
//! ```math
//! u \to \sum_i c_i E_{j_{im}}(a_{im} h) \cdots E_{j_{i1}}(a_{i1} h) \, u.
//! ```
//!
//! With one product this is a composition method, whose fractions `a` must be negative or complex
//! beyond order 2. A multi-product expansion has negative weights `c` instead (Duan, Quan, Yang and
//! Zhu 2025).

mod named;
mod stepper;
mod words;

use phistep_core::{Complex64, Error, Result, vector};

pub use self::named::{COMPOSITIONS, NamedComposition};
pub use self::stepper::Splitting;

/// One flow, taken over a fraction of the step.
pub type Substep = (usize, Complex64);

/// A weighted sum of products of flows, with the order that its conditions give it.
///
/// ```
/// use phistep_splitting::Composition;
///
/// // Three flows, and Richardson extrapolation from 1, 2 and 3 steps.
/// assert_eq!(Composition::strang(3)?.extrapolated(&[1, 2, 3])?.order(), 6);
///
/// // The mean of both Lie splittings.
/// let [a, b] = [0, 1].map(|flow| (flow, 1.0));
/// assert_eq!(Composition::new([(0.5, [a, b]), (0.5, [b, a])])?.order(), 2);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Composition {
    flows: usize,
    products: Vec<Product>,
    order: usize,
}

#[derive(Clone, Debug, PartialEq)]
struct Product {
    weight: f64,
    /// The weight of the product in the result of lower order, if the table has one.
    embedded: Option<f64>,
    /// In the order of application.
    substeps: Vec<Substep>,
}

/// More flows or substeps than this are a mistake.
const MAX_SIZE: usize = 1000;

impl Composition {
    /// The sum of `products`, each a weight and a list of `(flow, fraction)` in the order of
    /// application. Flows are numbered from 0. It must have order 1 at least.
    pub fn new<F: Into<Complex64>, S: IntoIterator<Item = (usize, F)>>(
        products: impl IntoIterator<Item = (f64, S)>,
    ) -> Result<Self> {
        let product = |(weight, substeps): (f64, S)| Product {
            weight,
            embedded: None,
            substeps: substeps.into_iter().map(|(flow, a)| (flow, a.into())).collect(),
        };
        let mut table =
            Self { flows: 0, products: products.into_iter().map(product).collect(), order: 0 };
        let last = table.substeps().map(|substep| substep.0).max().unwrap_or(0);
        Error::check_range("the number of a flow", last as f64, last < MAX_SIZE, "below 1000")?;
        vector::check_finite("the table", &Vec::from_iter(table.substeps().map(|s| s.1)))?;
        table.flows = last + 1;
        table.order = words::order(table.flows, table.products());
        if table.order == 0 {
            return Err(Error::Unsuitable {
                reason: "the table is not consistent".into(),
                cure: "make the weights add up to 1, and the weighted fractions of each flow",
            });
        }
        Ok(table)
    }

    /// Each of the `flows` in turn, from 0 upwards: order 1.
    pub fn lie(flows: usize) -> Result<Self> {
        Self::new([(1.0, (0..flows.min(MAX_SIZE + 1)).map(|flow| (flow, 1.0)))])
    }

    /// Half a step upwards through the `flows` and half a step back, so that 0 is outside: order 2.
    pub fn strang(flows: usize) -> Result<Self> {
        let upwards = (0..flows.min(MAX_SIZE + 1)).map(|flow| (flow, Complex64::from(0.5)));
        Self::new([(1.0, merged(upwards.clone().chain(upwards.rev())))])
    }

    /// This table with the flows numbered backwards.
    #[must_use]
    pub fn swapped(mut self) -> Self {
        let substeps = self.products.iter_mut().flat_map(|product| &mut product.substeps);
        substeps.for_each(|(flow, _)| *flow = self.flows - 1 - *flow);
        self
    }

    /// Steps of this single product over each of the `fractions` in turn.
    pub fn composed<F: Into<Complex64> + Copy>(&self, fractions: &[F]) -> Result<Self> {
        Self::new([(1.0, self.repeated(fractions.iter().map(|&a| a.into()))?)])
    }

    /// Three steps of this symmetric product, the middle one backwards: two orders more (Yoshida
    /// 1990).
    pub fn triple_jump(&self) -> Result<Self> {
        let outer = 1.0 / (2.0 - (1.0 / (self.order + 1) as f64).exp2());
        self.composed(&[outer, 1.0 - 2.0 * outer, outer])
    }

    /// Richardson extrapolation of this symmetric product of order 2, from each of the distinct
    /// `counts` of equal steps: order `2 counts.len()`. All but the first make the embedded result.
    pub fn extrapolated(&self, counts: &[u32]) -> Result<Self> {
        for (i, &count) in counts.iter().enumerate() {
            let is_fair =
                (1..=MAX_SIZE).contains(&(count as usize)) && !counts[..i].contains(&count);
            Error::check_range(
                "a count of steps",
                count.into(),
                is_fair,
                "from 1 to 1000, and new",
            )?;
        }
        let weights = |counts: &[u32]| {
            let squares = Vec::from_iter(counts.iter().map(|&count| f64::from(count).powi(2)));
            let weight = |&own: &f64| {
                squares
                    .iter()
                    .filter(|&&other| other != own)
                    .map(|other| own / (own - other))
                    .product()
            };
            squares.iter().map(weight).collect::<Vec<f64>>()
        };
        let product =
            |&count: &u32| self.repeated((0..count).map(|_| f64::from(count).recip().into()));
        let products = counts.iter().map(product).collect::<Result<Vec<_>>>()?;
        let table = Self::new(weights(counts).into_iter().zip(products))?;
        // A single product or a single flow leaves no result of lower order.
        let embedded = [vec![0.0], weights(&counts[1..])].concat();
        Ok(table.clone().with_embedded(&embedded).unwrap_or(table))
    }

    /// Gives the table a second set of `weights` for its products, of lower order. The difference
    /// between the two sums estimates the error of a step at no cost.
    pub fn with_embedded(mut self, weights: &[f64]) -> Result<Self> {
        Error::check_size("the list of weights", self.products.len(), weights.len())?;
        self.products.iter_mut().zip(weights).for_each(|(p, &weight)| p.embedded = Some(weight));
        let order = self.embedded_order().unwrap_or(0);
        let requirement = "at least 1, and below that of the table";
        Error::check_range(
            "the embedded order",
            order as f64,
            (1..self.order).contains(&order),
            requirement,
        )?;
        Ok(self)
    }

    /// The number of flows.
    pub fn flows(&self) -> usize {
        self.flows
    }

    /// The largest `p` for which every word of `n <= p` flows has the coefficient `1/n!` in the
    /// expansion of a step. The check ends at order 12 or at a million words.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The order of the [embedded](Self::with_embedded) result.
    pub fn embedded_order(&self) -> Option<usize> {
        let products = self.products.iter().map(|p| Some((p.embedded?, &p.substeps[..])));
        Some(words::order(self.flows, products.collect::<Option<Vec<_>>>()?))
    }

    /// Each product with its weight.
    pub fn products(&self) -> impl Iterator<Item = (f64, &[Substep])> {
        self.products.iter().map(|product| (product.weight, &product.substeps[..]))
    }

    /// Whether a fraction is not real.
    pub fn is_complex(&self) -> bool {
        self.substeps().any(|(_, fraction)| fraction.im != 0.0)
    }

    /// Whether each product takes each flow forwards through one whole step, as the theorem on
    /// stability of Duan, Quan, Yang and Zhu (2025) asks.
    pub fn is_forward(&self) -> bool {
        let is_whole = |substeps: &[Substep], flow: usize| {
            let own = substeps.iter().filter(|substep| substep.0 == flow);
            (own.map(|substep| substep.1.re).sum::<f64>() - 1.0).abs() < 1e-12
        };
        self.substeps().all(|(_, fraction)| fraction.im == 0.0 && fraction.re >= 0.0)
            && self.products().all(|(_, all)| (0..self.flows).all(|flow| is_whole(all, flow)))
    }

    /// Joins consecutive substeps of one flow into one, which leaves the method unchanged.
    #[must_use]
    pub fn merged(mut self) -> Self {
        for product in &mut self.products {
            product.substeps = merged(product.substeps.iter().copied());
        }
        self
    }

    /// The substeps of all products.
    pub fn substeps(&self) -> impl Iterator<Item = Substep> {
        self.products.iter().flat_map(|product| product.substeps.iter().copied())
    }

    fn repeated(&self, fractions: impl Iterator<Item = Complex64>) -> Result<Vec<Substep>> {
        if self.products.len() > 1 {
            let reason = "a sum of products cannot be composed".into();
            return Err(Error::Unsuitable { reason, cure: "start from a single product" });
        }
        Ok(fractions
            .flat_map(|outer| self.substeps().map(move |(flow, a)| (flow, outer * a)))
            .collect())
    }
}

fn merged(substeps: impl Iterator<Item = Substep>) -> Vec<Substep> {
    substeps.fold(Vec::new(), |mut merged, (flow, fraction)| {
        match merged.last_mut() {
            Some((last, sum)) if *last == flow => *sum += fraction,
            _ => merged.push((flow, fraction)),
        }
        merged
    })
}
