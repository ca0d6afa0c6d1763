//! Explicit Runge-Kutta methods for the whole right side.

use crate::ExplicitMethod;
use crate::explicit::Pair;

/// All of them.
pub const EXPLICIT: &[ExplicitMethod] = &[BOGACKI_SHAMPINE, DORMAND_PRINCE, RKC];

/// The pair of the orders 3 and 2. Of the pairs it has the longest stable step for each evaluation.
pub const BOGACKI_SHAMPINE: ExplicitMethod = ExplicitMethod::of_pair(
    "bogacki-shampine",
    "Bogacki and Shampine (1989)",
    &Pair {
        order: 3,
        rows: &[&[0.5], &[0.0, 0.75], &[2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0]],
        error: &[-5.0 / 72.0, 1.0 / 12.0, 1.0 / 9.0, -1.0 / 8.0],
        extension: &[],
        stability_limit: 2.51,
    },
);

/// The pair of the orders 5 and 4, with the output of order 4 by Shampine (1986).
pub const DORMAND_PRINCE: ExplicitMethod = ExplicitMethod::of_pair(
    "dormand-prince",
    "Dormand and Prince (1980)",
    &Pair {
        order: 5,
        rows: &[
            &[1.0 / 5.0],
            &[3.0 / 40.0, 9.0 / 40.0],
            &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
            &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
            &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
            &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
        ],
        error: &[
            71.0 / 57600.0,
            0.0,
            -71.0 / 16695.0,
            71.0 / 1920.0,
            -17253.0 / 339200.0,
            22.0 / 525.0,
            -1.0 / 40.0,
        ],
        extension: &[
            -12715105075.0 / 11282082432.0,
            0.0,
            87487479700.0 / 32700410799.0,
            -10690763975.0 / 1880347072.0,
            701980252875.0 / 199316789632.0,
            -1453857185.0 / 822651844.0,
            69997945.0 / 29380423.0,
        ],
        stability_limit: 3.3,
    },
);

/// The Runge-Kutta-Chebyshev method of order 2. Its stages grow with the square root of the
/// stiffness, provided that the spectrum lies near the negative axis.
pub const RKC: ExplicitMethod =
    ExplicitMethod::of_chebyshev("rkc", "Sommeijer, Shampine and Verwer (1998)");
