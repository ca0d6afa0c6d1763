//! The polynomials of a multistep method, by their coefficients from the constant term up. Their variable
//! is the time since the start of the step, in units of its length.

/// The polynomial that is 1 at `node` and 0 at all `others`.
pub(crate) fn lagrange(node: f64, others: impl IntoIterator<Item = f64>) -> Vec<f64> {
    others.into_iter().fold(vec![1.0], |p, root| times_factor(p, root, 1.0 / (node - root)))
}

/// The Lagrange polynomial of each of the `nodes`.
pub(crate) fn lagrange_basis(nodes: &[f64]) -> Vec<Vec<f64>> {
    let others = |j: usize| nodes[..j].iter().chain(&nodes[j + 1..]).copied();
    (0..nodes.len()).map(|j| lagrange(nodes[j], others(j))).collect()
}

/// The value of each of those at `x`. Unlike their coefficients, it does not overflow in any unit.
pub(crate) fn lagrange_values(nodes: &[f64], x: f64) -> Vec<f64> {
    let others = |j: usize| nodes[..j].iter().chain(&nodes[j + 1..]);
    let value = |j: usize| others(j).map(|root| (x - root) / (nodes[j] - root)).product();
    (0..nodes.len()).map(value).collect()
}

/// The integral over a step of length `h` of Newton's polynomial, whose roots lie these `ages` before
/// its start. Times the next divided difference of `f`, it is the error of the rule through those roots.
pub(crate) fn newton_integral(ages: impl IntoIterator<Item = f64>, h: f64) -> f64 {
    let p = ages.into_iter().fold(vec![1.0], |p, age| times_factor(p, -age / h, h));
    h * p.iter().zip(1..).map(|(c, i)| c / f64::from(i)).sum::<f64>()
}

/// `p(x) (x - root) factor`.
fn times_factor(mut p: Vec<f64>, root: f64, factor: f64) -> Vec<f64> {
    p.push(0.0);
    p.iter_mut().fold(0.0, |lower, c| std::mem::replace(c, factor * (lower - root * *c)));
    p
}
