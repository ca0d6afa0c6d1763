//! The values `phi_k(tau lambda)` of a spectrum. Each order lies in one piece, which the
//! processor then fetches ahead of a pass.

use phistep_core::{Complex64, MAX_PHI_ORDER, Scalar, phi_sequence, vector};
use smallvec::SmallVec;

use crate::lanes::{self, LANES, Lanes, Orders};

/// The eigenvalues in a block.
pub(crate) const BLOCK: usize = 8 * LANES;
/// Tables of more real eigenvalues leave the caches. Their values are then computed at each use,
/// which is no slower than reading them and halves the memory of a run.
pub const LONGEST_STORED: usize = 1 << 20;

/// Something for each order.
pub(crate) type Rows<V> = SmallVec<[V; MAX_PHI_ORDER + 1]>;

pub(crate) struct Table<'a, S> {
    pub(crate) tau: S,
    highest: usize,
    pub(crate) eigenvalues: &'a [S],
    stored: Option<Vec<Vec<S>>>,
}

impl<'a, S: Scalar> Table<'a, S> {
    pub(crate) fn new(tau: S, highest: usize, eigenvalues: &'a [S]) -> Self {
        Self { tau, highest, eigenvalues, stored: None }
    }

    /// Computes all values once and for all, unless it is better to compute them at each use.
    pub(crate) fn store(&mut self) {
        if self.stored.is_none() && (S::IS_COMPLEX || self.eigenvalues.len() <= LONGEST_STORED) {
            self.stored = Some(self.all_values());
        }
    }

    /// The length of the buffer that [`block`](Self::block) needs for the orders up to `highest`.
    pub(crate) fn buffer_len(&self, highest: usize) -> usize {
        if self.stored.is_some() { 0 } else { BLOCK * (highest + 1) }
    }

    /// The values of each order in one block.
    #[inline(always)]
    pub(crate) fn block<'b>(&'b self, number: usize, buffer: &'b mut [S]) -> Rows<&'b [S]> {
        if let Some(orders) = &self.stored {
            return orders.iter().map(|values| &values[number * BLOCK..]).collect();
        }
        self.fill(&mut buffer.chunks_mut(BLOCK).collect::<Rows<_>>(), number * BLOCK);
        buffer.chunks(BLOCK).collect()
    }

    fn all_values(&self) -> Vec<Vec<S>> {
        let len = self.eigenvalues.len().next_multiple_of(LANES);
        // `zeroed_vec` leaves the first touch of each page to the thread that fills it.
        let mut orders = Vec::from_iter((0..=self.highest).map(|_| bytemuck::zeroed_vec(len)));
        let threads = vector::threads_for(len * orders.len());
        self.share(orders.iter_mut().map(Vec::as_mut_slice).collect(), 0, threads);
        orders
    }

    fn share(&self, mut rows: Rows<&mut [S]>, first: usize, threads: usize) {
        if threads == 1 {
            return self.fill(&mut rows, first);
        }
        let middle = rows[0].len() / LANES * (threads / 2) / threads * LANES;
        let (front, back) = rows.into_iter().map(|row| row.split_at_mut(middle)).unzip();
        rayon::join(
            || self.share(front, first, threads / 2),
            || self.share(back, first + middle, threads - threads / 2),
        );
    }

    /// Fills each of the `rows` with one order, from the eigenvalue number `first` on.
    #[inline(never)]
    fn fill(&self, rows: &mut [&mut [S]], first: usize) {
        let (tau, orders) = (self.tau, rows.len());
        let groups = self.eigenvalues[first..].chunks(LANES).take(rows[0].len() / LANES);
        vector::vectorised(
            #[inline(always)]
            || {
                let [Orders(re), Orders(im)] = &mut [Orders::ZERO, Orders::ZERO];
                for (eigenvalues, at) in groups.zip((0..).step_by(LANES)) {
                    let [mut x, mut y] = [[0.0; LANES]; 2];
                    for ((x, y), &lambda) in x.iter_mut().zip(&mut y).zip(eigenvalues) {
                        Complex64 { re: *x, im: *y } = (tau * lambda).into();
                    }
                    let is_moderate =
                        |z: &Lanes| !S::IS_COMPLEX || lanes::all(z, |z| z.abs() < 1e150);
                    if lanes::all(&x, |x| x <= lanes::MAX_ARGUMENT)
                        && is_moderate(&x)
                        && is_moderate(&y)
                    {
                        if S::IS_COMPLEX {
                            lanes::complex_phi_sequence(
                                &mut re[..orders],
                                &mut im[..orders],
                                &x,
                                &y,
                            );
                        } else {
                            lanes::phi_sequence(&mut re[..orders], &x, lanes::NEGLIGIBLE);
                        }
                        for ((row, re), im) in rows.iter_mut().zip(&*re).zip(&*im) {
                            for (i, value) in row[at..][..LANES].iter_mut().enumerate() {
                                *value = S::from_complex(Complex64::new(re[i], im[i]));
                            }
                        }
                        continue;
                    }
                    for (&lambda, at) in eigenvalues.iter().zip(at..) {
                        let mut values = [S::ZERO; MAX_PHI_ORDER + 1];
                        phi_sequence(&mut values[..orders], tau * lambda);
                        rows.iter_mut().zip(values).for_each(|(row, x)| row[at] = x);
                    }
                }
            },
        );
    }
}
