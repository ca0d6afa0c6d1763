//! The errors that section 6 prints.

/// How a table was computed, and what its columns hold.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// Example 6.1 by a Padé scheme: the L2 error at the end, and its maximum over all steps, which
    /// the paper prints as the error in the maximum norm.
    Wave(&'static str),
    /// Example 6.1 by ETD3-RK: the errors at the end in the L2 and the maximum norm.
    Nodal,
    /// Example 6.2 by a Padé scheme: the L2 error at the end.
    Square(&'static str),
}

pub(super) struct Table {
    /// Its number within the section.
    pub(super) number: u32,
    pub(super) kind: Kind,
    /// How many rows take little time.
    pub(super) cheap: usize,
    /// The cells along each axis, the step, and the errors.
    pub(super) rows: &'static [(usize, f64, &'static [f64])],
}

pub(super) const TABLES: [Table; 10] = [
    Table {
        number: 1,
        kind: Kind::Wave("etd3-pade"),
        cheap: 5,
        rows: &[
            (2000, 0.025, &[1.48e-3, 3.1e-3]),
            (2000, 0.0125, &[2.14e-4, 4.665e-4]),
            (2000, 0.00625, &[3.01e-5, 6.093e-5]),
            (2000, 0.003125, &[4.00e-6, 7.796e-6]),
            (2000, 0.0015625, &[4.89e-7, 9.63e-7]),
        ],
    },
    Table {
        number: 2,
        kind: Kind::Wave("etd3-pade"),
        cheap: 4,
        rows: &[
            (10, 0.003125, &[1.76e-3, 2.1e-3]),
            (20, 0.003125, &[4.37e-4, 5.28e-4]),
            (40, 0.003125, &[1.06e-4, 1.32e-4]),
            (80, 0.003125, &[2.42e-5, 3.32e-5]),
        ],
    },
    Table {
        number: 3,
        kind: Kind::Wave("etd4-pade"),
        cheap: 5,
        rows: &[
            (2000, 0.05, &[3.199e-3, 6.500e-3]),
            (2000, 0.025, &[1.609e-4, 3.558e-4]),
            (2000, 0.0125, &[9.43e-6, 2.147e-5]),
            (2000, 0.00625, &[5.53e-7, 1.290e-6]),
            (2000, 0.003125, &[3.21e-8, 6.097e-8]),
        ],
    },
    Table {
        number: 4,
        kind: Kind::Wave("etd4-pade"),
        cheap: 4,
        rows: &[
            (10, 0.003125, &[1.76e-3, 2.1e-3]),
            (20, 0.003125, &[4.403e-4, 5.28e-4]),
            (40, 0.003125, &[1.099e-4, 1.32e-4]),
            (80, 0.003125, &[2.74e-5, 3.30e-5]),
        ],
    },
    Table {
        number: 5,
        kind: Kind::Nodal,
        cheap: 4,
        rows: &[
            (2000, 0.025, &[1.59e-4, 2.28e-4]),
            (2000, 0.0125, &[9.35e-6, 1.28e-5]),
            (2000, 0.00625, &[5.80e-7, 7.86e-7]),
            (2000, 0.003125, &[3.96e-8, 5.33e-8]),
            (2000, 0.0015625, &[6.04e-9, 7.86e-9]),
        ],
    },
    Table {
        number: 6,
        kind: Kind::Nodal,
        cheap: 4,
        rows: &[
            (10, 0.003125, &[1.57e-4, 1.97e-4]),
            (20, 0.003125, &[3.96e-5, 4.99e-5]),
            (40, 0.003125, &[9.93e-6, 1.25e-5]),
            (80, 0.003125, &[2.50e-6, 3.16e-6]),
        ],
    },
    Table {
        number: 7,
        kind: Kind::Square("etd3-pade"),
        cheap: 3,
        rows: &[
            (4, 0.5, &[2.29e-3]),
            (12, 0.25, &[3.60e-4]),
            (36, 0.125, &[4.17e-5]),
            (108, 0.0625, &[4.65e-6]),
        ],
    },
    Table {
        number: 8,
        kind: Kind::Square("etd3-pade"),
        cheap: 1,
        rows: &[
            (4, 0.0005, &[2.29e-3]),
            (8, 0.0005, &[7.64e-4]),
            (16, 0.0005, &[2.06e-4]),
            (32, 0.0005, &[5.25e-5]),
        ],
    },
    Table {
        number: 9,
        kind: Kind::Square("etd4-pade"),
        cheap: 3,
        rows: &[
            (2, 0.5, &[5.02e-3]),
            (8, 0.25, &[8.50e-4]),
            (32, 0.125, &[5.23e-5]),
            (128, 0.0625, &[3.30e-6]),
        ],
    },
    Table {
        number: 10,
        kind: Kind::Square("etd4-pade"),
        cheap: 1,
        rows: &[
            (2, 0.0005, &[4.9e-3]),
            (4, 0.0005, &[2.29e-3]),
            (8, 0.0005, &[7.65e-4]),
            (16, 0.0005, &[2.06e-4]),
            (32, 0.0005, &[5.25e-5]),
        ],
    },
];
