//! Finds which unknowns each row of a closure depends on, by bisection.
//!
//! At first each row may depend on one block of all columns. Each round halves the blocks, and
//! moves at once all those that no row suspects two of. A row that does not change is cleared of its
//! block. So a stencil takes some tens of evaluations for each doubling of the unknowns.

use phistep_core::{Error, Result, Scalar};

pub(super) type Function<'f, T> = &'f mut dyn FnMut(&mut [T], &[T]);

/// The pairs of suspects in a row, summed over all rows, that any system and each unknown may bring.
const MAX_PAIRS: [f64; 2] = [1e8, 1e4];
/// The multiple of a step of differences by which the columns move, so that weak entries show.
const MAGNIFICATION: f64 = 1e3;

pub(super) struct Pattern {
    /// For each column, the rows in which it has an entry.
    pub(super) rows: Vec<Vec<usize>>,
    /// All columns, in groups that share no row.
    pub(super) groups: Vec<Vec<usize>>,
}

impl Pattern {
    /// The entries that show when the unknowns move from `u` by multiples of their `steps`, and
    /// those that are `known`.
    pub(super) fn detect<T: Scalar>(
        f: Function<'_, T>,
        u: &[T],
        steps: &[f64],
        known: Option<&Self>,
    ) -> Result<Self> {
        let (n, base) = (u.len(), evaluated(f, u));
        let (mut rows, mut width) = (vec![Vec::from_iter(0..n)], n.next_power_of_two());
        while width > 1 {
            width /= 2;
            rows = (0..n.div_ceil(width)).map(|block| rows[block / 2].clone()).collect();
            for group in independent_groups(&rows, n)? {
                let mut moved = u.to_vec();
                for j in group.iter().flat_map(|block| block * width..n.min((block + 1) * width)) {
                    // Uneven moves keep the weights of a stencil from cancelling.
                    moved[j] +=
                        T::from(MAGNIFICATION * steps[j] * (2.0 + (j as f64).powi(2).sin()));
                }
                let rates = evaluated(f, &moved);
                group.iter().for_each(|&block| rows[block].retain(|&i| rates[i] != base[i]));
            }
        }
        for (rows, earlier) in rows.iter_mut().zip(known.iter().flat_map(|known| &known.rows)) {
            rows.extend(earlier);
            rows.sort_unstable();
            rows.dedup();
        }
        Ok(Self { groups: independent_groups(&rows, n)?, rows })
    }
}

pub(super) fn evaluated<T: Scalar>(f: Function<'_, T>, u: &[T]) -> Vec<T> {
    let mut rates = vec![T::ZERO; u.len()];
    f(&mut rates, u);
    rates
}

/// Puts each block, which has these of `n` `rows`, into the first group that has none of them.
fn independent_groups(rows: &[Vec<usize>], n: usize) -> Result<Vec<Vec<usize>>> {
    let mut suspects = vec![0.0_f64; n];
    rows.iter().flatten().for_each(|&i| suspects[i] += 1.0);
    if suspects.iter().map(|s| s * s).sum::<f64>() > MAX_PAIRS[0] + MAX_PAIRS[1] * n as f64 {
        let reason = "the Jacobian has too many entries to be taken by differences".into();
        return Err(Error::Unsuitable { reason, cure: "give it, or choose an explicit method" });
    }
    let (mut groups, mut groups_in_row) = (Vec::<Vec<usize>>::new(), vec![Vec::new(); n]);
    // For each group, the last block that could not join it.
    let mut barred = Vec::new();
    for (block, rows) in rows.iter().enumerate() {
        rows.iter().flat_map(|&i| &groups_in_row[i]).for_each(|&g: &usize| barred[g] = Some(block));
        let group = barred.iter().position(|&last| last != Some(block)).unwrap_or(groups.len());
        groups.resize(groups.len().max(group + 1), Vec::new());
        barred.resize(groups.len(), None);
        groups[group].push(block);
        rows.iter().for_each(|&i| groups_in_row[i].push(group));
    }
    Ok(groups)
}
