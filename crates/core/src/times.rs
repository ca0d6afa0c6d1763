//! One phi function of one vector at many times. With `y(t) = t^k phi_k(tA) v`,
//!
//! ```math
//! y(t + d) = e^{dA} y(t) + \sum_{j=1}^k \frac{t^{k-j}}{(k-j)!} d^j \varphi_j(dA) v,
//! ```
//!
//! so times on one ray from the origin can be reached from each other. Never across rays: going
//! backward would amplify what has decayed.
use crate::{Accuracy, Error, PreparedStages, Report, Result, Scalar, Stage, Team};
use crate::{Substeps, combination, inverse_factorial, vector};

/// Two times are the same, or on the same ray, within this relative distance.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The values at some times, and what they cost.
type Values<T> = Result<(Vec<Vec<T>>, Report)>;

/// [`PhiAction::prepare`](crate::PhiAction::prepare) of some back end.
type Prepare<'a, T> = dyn Fn(&[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + 'a>> + 'a;

/// Sorts the times into rays, and calls `along` with those of each. The back end has the dimension
/// `dim`. It comes in parts so that all back ends share one compiled copy.
pub(crate) fn by_rays<T: Scalar>(
    (team, dim): (&Team, usize),
    along: &dyn Fn(&[T]) -> Values<T>,
    order: usize,
    times: &[T],
    v: &[T],
    tolerance: f64,
) -> Values<T> {
    Error::check_size("the vector", dim, v.len())?;
    team.check_finite("the vector", v)?;
    vector::check_finite("the list of times", times)?;
    Stage::arguments(&[Stage::new().with(T::ONE, order, T::ONE, 0)])?;
    Accuracy::Relative(tolerance).validate()?;

    let (mut values, mut total) = (vec![Vec::new(); times.len()], Report::default());
    let (zero, mut open): (Vec<_>, Vec<_>) = (0..times.len()).partition(|&i| times[i] == T::ZERO);
    for i in zero {
        values[i] = v.iter().map(|x| x.times(inverse_factorial(order))).collect();
    }
    open.sort_by(|&i, &j| times[i].abs().total_cmp(&times[j].abs()));
    let direction = |i: usize| times[i].over(times[i].abs());
    while let Some(&first) = open.first() {
        let ray: Vec<usize>;
        (ray, open) =
            open.iter().partition(|&&i| (direction(i) - direction(first)).abs() <= ROUNDING);
        let repeats: Vec<_> = ray.chunk_by(|&i, &j| times[i].abs() == times[j].abs()).collect();
        let distinct: Vec<T> = repeats.iter().map(|same| times[same[0]]).collect();
        let (found, report) = along(&distinct)?;
        total.absorb(report);
        for (same, value) in repeats.into_iter().zip(found) {
            if !team.all_finite(&value) {
                return Err(Error::Overflow { what: "the result" });
            }
            same[1..].iter().for_each(|&i| values[i] = value.clone());
            values[same[0]] = value;
        }
    }
    Ok((values, total))
}

/// Goes from each time to the next. The exponential reuses a stage for equal distances.
pub(crate) fn march<T: Scalar>(
    team: &Team,
    prepare: &Prepare<'_, T>,
    order: usize,
    times: &[T],
    v: &[T],
    tolerance: f64,
) -> Values<T> {
    let (mut values, cure) = (Vec::<Vec<T>>::new(), "ask for fewer times, or use another back end");
    let report =
        combination::repeat_until_accurate(Accuracy::Relative(tolerance), 0.0, cure, |accuracy| {
            let (mut total, mut substeps) = (Report::default(), Substeps::relative());
            let mut share = accuracy.times(1.0 / times.len() as f64); // A run of equal distances: its start, the distance and how often that was taken.
            let (mut anchor, mut distance, mut count) = (T::ZERO, T::ZERO, 0.0);
            let mut prepared: Option<Box<dyn PreparedStages<T>>> = None;
            values.clear();
            for &t in times {
                let reached = anchor + distance.times(count);
                if (reached + distance - t).abs() > ROUNDING * t.abs() {
                    (anchor, distance, count, prepared) = (reached, t - reached, 0.0, None);
                }
                let stage = match prepared.take().filter(|_| order == 0) {
                    Some(stage) => prepared.insert(stage),
                    None => prepared.insert(prepare(&[advance(order, reached, distance)])?),
                };
                let mut value = vec![T::ZERO; v.len()];
                let inputs = [values.last().map_or(v, |last| last), v];
                let report = match stage.apply(0, &mut value, &inputs, share) {
                    // The sum of the estimates may still do.
                    Err(Error::Inaccurate { estimate, .. })
                        if times.len() > 1 && estimate < tolerance =>
                    {
                        share = Accuracy::Relative(2.0 * estimate);
                        stage.apply(0, &mut value, &inputs, share)
                    }
                    outcome => outcome,
                }?;
                substeps.push(t.abs(), team.max_norm(&value), report.estimate);
                total.absorb(Report { estimate: substeps.error(), ..report });
                values.push(value);
                count += 1.0;
                if tolerance > 0.0 && total.estimate > tolerance.max(combination::FINEST) {
                    // This attempt has missed already.
                    total.estimate *= times.len() as f64 / values.len() as f64;
                    break;
                }
            }
            Ok(total)
        })?;
    Ok((values, report))
}

/// The stage that takes `phi_k(tA) v` and `v` to `phi_k((t + d) A) v`.
fn advance<T: Scalar>(k: usize, t: T, d: T) -> Stage<T> {
    let (old, new) = (t.abs() / (t + d).abs(), d.abs() / (t + d).abs());
    (1..=k).fold(Stage::new().with(old.powi(k as i32).into(), 0, d, 0), |stage, j| {
        let weight = old.powi((k - j) as i32) * inverse_factorial(k - j) * new.powi(j as i32);
        stage.with(weight.into(), j, d, 1)
    })
}
