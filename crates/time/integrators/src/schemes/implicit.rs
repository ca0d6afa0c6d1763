//! The linearly implicit methods of Cox and Matthews (2002), the trapezoidal rule, and L-stable
//! SDIRK methods.

use super::fixed;
use crate::ImplicitMethod;

/// The trapezoidal rule for `A`, and the Adams-Bashforth method of order two for `f`.
pub fn ab2am2() -> ImplicitMethod {
    fixed(ImplicitMethod::multistep(&[1.0, -1.0, 0.0], &[0.5, 0.5, 0.0], &[1.5, -0.5]))
}

/// Backward differences of order two, with `f` extrapolated.
pub fn ab2bd2() -> ImplicitMethod {
    fixed(ImplicitMethod::multistep(&[3.0, -4.0, 1.0], &[2.0, 0.0, 0.0], &[4.0, -2.0]))
}

/// Backward differences of order four, with `f` extrapolated.
pub fn ab4bd4() -> ImplicitMethod {
    let (alpha, beta) = ([25.0, -48.0, 36.0, -16.0, 3.0], [12.0, 0.0, 0.0, 0.0, 0.0]);
    fixed(ImplicitMethod::multistep(&alpha, &beta, &[48.0, -72.0, 48.0, -12.0]))
}

/// The trapezoidal rule for both `A` and `f`. It keeps its order 2 on a Dirichlet side, but does
/// not damp the stiffest modes of rough data.
pub fn crank_nicolson() -> ImplicitMethod {
    fixed(ImplicitMethod::implicit_multistep(&[1.0, -1.0], &[0.5, 0.5]))
}

/// SDIRK(2,2) of Alexander (1977).
pub fn sdirk2() -> ImplicitMethod {
    let x = 1.0 - std::f64::consts::FRAC_1_SQRT_2;
    fixed(ImplicitMethod::sdirk(x, &[&[1.0 - x]]))
}

/// SDIRK(3,3) of Alexander (1977).
pub fn sdirk3() -> ImplicitMethod {
    // The root of 6 x^3 - 18 x^2 + 9 x - 1 that gives A-stability.
    let x = 0.435_866_521_508_459;
    let last = [-(6.0 * x * x - 16.0 * x + 1.0) / 4.0, (6.0 * x * x - 20.0 * x + 5.0) / 4.0];
    fixed(ImplicitMethod::sdirk(x, &[&[0.5 * (1.0 - x)], &last]))
}

/// The five-stage method of order four of Hairer and Wanner (1996), section IV.6.
pub fn sdirk4() -> ImplicitMethod {
    let fourth = [371.0 / 1360.0, -137.0 / 2720.0, 15.0 / 544.0];
    let last = [25.0 / 24.0, -49.0 / 48.0, 125.0 / 16.0, -85.0 / 12.0];
    fixed(ImplicitMethod::sdirk(0.25, &[&[0.5], &[0.34, -0.04], &fourth, &last]))
}
