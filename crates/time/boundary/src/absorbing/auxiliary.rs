//! The auxiliary functions of Hagstrom and Warburton. With `phi_0 = u` and `phi_(P+1) = 0`,
//!
//! ```math
//! L (\phi_1, \dots, \phi_P)'' = Y M (\phi_0, \dots, \phi_P).
//! ```
//!
//! `L` and `M` have three diagonals: equations (5) and (6) of Alonso-Mallo and Portillo (2017).
//! `L` is strictly diagonally dominant, so it needs no pivoting.

/// `M`, and the factors of `L`.
#[derive(Clone, Debug, Default)]
pub(super) struct Auxiliary {
    cosines: Vec<f64>,
    rows: Vec<Row>,
}

/// A row of both matrices, divided by its pivot in `L`.
#[derive(Clone, Copy, Debug)]
struct Row {
    m: [f64; 3],
    lower: f64,
    upper: f64,
}

impl Auxiliary {
    pub(super) fn cosines(&self) -> &[f64] {
        &self.cosines
    }

    /// Raises the order by one. The factors of the earlier rows stay as they are.
    pub(super) fn push(&mut self, a: f64) {
        let ([lower, diagonal, upper], m) = match self.cosines.last() {
            None => ([0.0, (1.0 + a).powi(2), 1.0 - a * a], [2.0 * a, 1.0, 1.0]),
            Some(&b) => {
                let diagonal = a * (1.0 + b * b) + b * (1.0 + a * a);
                ([a * (1.0 - b * b), diagonal, b * (1.0 - a * a)], [a, a + b, b])
            }
        };
        let pivot = diagonal - lower * self.rows.last().map_or(0.0, |above| above.upper);
        self.rows.push(Row { m: m.map(|m| m / pivot), lower: lower / pivot, upper: upper / pivot });
        self.cosines.push(a);
    }

    /// Takes `phi_0, ..., phi_P` and a line of zeros, each of this `width`, and overwrites the first
    /// `P` lines with `L^-1 M phi`.
    pub(super) fn solve(&self, lines: &mut [f64], width: usize) {
        for (j, Row { m, lower, .. }) in self.rows.iter().enumerate() {
            for i in j * width..(j + 1) * width {
                let above = if j == 0 { 0.0 } else { lines[i - width] };
                let product =
                    m[0] * lines[i] + m[1] * lines[i + width] + m[2] * lines[i + 2 * width];
                lines[i] = product - lower * above;
            }
        }
        for (j, row) in self.rows.iter().enumerate().rev().skip(1) {
            for i in j * width..(j + 1) * width {
                lines[i] -= row.upper * lines[i + width];
            }
        }
    }
}
