//! The parabolic lifting, `z_t = A z`, whose source vanishes.
//!
//! Time is cut into panels, on each of which the data are a polynomial `p` but for rounding. With
//! `L` the [lift](Discretisation::add_lift) of the space, `V = Z - L p` has a polynomial source,
//!
//! ```math
//! V' = A_0 V + (A_0 L + C) p - (L + D) p' = A_0 V + \sum_k s_k x^k, \qquad
//! x = \frac{t - \text{start}}{\text{length}},
//! ```
//!
//! so that, a time `tau` into the panel,
//!
//! ```math
//! V = e^{\tau A_0} V(\text{start}) + \tau \sum_k k! \, x^k \varphi_{k+1}(\tau A_0) s_k.
//! ```
//!
//! The first polynomial is continued backwards by one panel, and `V` starts from 0 there. When the
//! run begins, `z` has thus been smoothed, and fits the data with all their derivatives.

use std::f64::consts::PI;
use std::ops::Range;

use phistep_core::{Accuracy, Discretisation, Error, PhiAction, Result, Scalar, Stage};
use phistep_core::{inverse_factorial, vector};

use super::polynomial::Polynomial;
use super::{DataNorm, DataSource, Lift, Lifting, TimeDerivative, add_mass};

const DEGREE: u32 = 8;
/// How far a polynomial may be from the data, relative to their size.
const TOLERANCE: f64 = 1e-13;
/// The longest panel, as a part of the run.
const LONGEST: f64 = 0.125;
/// The panels that are kept to go back to. Those in between are computed again.
const KEPT_PANELS: usize = 12;
/// The most panels between two times that are asked for.
const MAX_PANELS: u64 = 10_000;

impl<'a, T: Scalar> Lifting<'a, T> {
    /// The solution of `z_t = A z` with the boundary data, for a run over this `span`. `action` has
    /// the phi functions of `A0` on the unknowns; each new time costs one sum of ten of them.
    ///
    /// It needs no derivative of the data, which may have kinks. Where the reaction vanishes, every
    /// exponential method is then exact.
    pub fn parabolic(
        space: &'a dyn Discretisation<T>,
        action: &'a dyn PhiAction<T>,
        span: Range<f64>,
    ) -> Result<Self> {
        Error::check_size("the back end", space.operator().dim(), action.dim())?;
        let duration = span.end - span.start;
        Error::check_range("the duration", duration, duration > 0.0, "positive")?;
        let (gauge, panels) = (DataNorm::new(space), Vec::new());
        Ok(Self::new(space, Parabolic { space, action, span, gauge, panels, latest: None }))
    }
}

struct Parabolic<'a, T: Scalar> {
    space: &'a dyn Discretisation<T>,
    action: &'a dyn PhiAction<T>,
    span: Range<f64>,
    gauge: DataNorm,
    /// Some panels in the order of time, the first among them.
    panels: Vec<Panel<T>>,
    /// The time that was last asked for, and `V` then; successive stages often share it.
    latest: Option<(f64, Vec<T>)>,
}

struct Panel<T> {
    times: Range<f64>,
    data: Polynomial<T>,
    /// The largest size of each field's data so far.
    sizes: Vec<f64>,
    /// What `data` was allowed to miss by, in each field.
    tolerances: Vec<f64>,
    /// `V` at the start.
    state: Vec<T>,
}

impl<T: Scalar> Panel<T> {
    fn length(&self) -> f64 {
        self.times.end - self.times.start
    }

    fn fraction(&self, t: f64) -> f64 {
        (t - self.times.start) / self.length()
    }

    /// `p`, or a derivative in time.
    fn at(&self, at: TimeDerivative) -> Vec<T> {
        let mut values = self.data.derivative(at.order, self.fraction(at.t));
        vector::scale(&mut values, self.length().powi(-(at.order as i32)));
        values
    }

    /// `g - p`, or a derivative in time.
    fn interpolation_error(
        &self,
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<Vec<T>> {
        let mut miss = data.get(at)?;
        vector::add_scaled(&mut miss, -T::ONE, &self.at(at));
        Ok(miss)
    }
}

impl<T: Scalar> Parabolic<'_, T> {
    /// How far times near `t` may be off by rounding.
    fn time_rounding(&self, t: f64) -> f64 {
        16.0 * f64::EPSILON * (t.abs() + (self.span.end - self.span.start))
    }

    /// The position of the panel that holds `t`.
    fn panel_at(&mut self, t: f64, data: &mut dyn DataSource<T>) -> Result<usize> {
        let is_inside = t >= self.span.start - self.time_rounding(t);
        Error::check_range("the time", t, is_inside, "in the span of the parabolic lifting")?;
        if self.panels.is_empty() {
            let mut first = self.fit(self.span.start, f64::INFINITY, &[], data)?;
            let zero = vec![T::ZERO; self.action.dim()];
            first.state = self.advance(&zero, &first.data.delayed(), first.length(), 1.0)?;
            self.panels.push(first);
        }
        let mut index = self.panels.partition_point(|panel| panel.times.start <= t).max(1) - 1;
        for _ in 0..MAX_PANELS {
            let last = &self.panels[index];
            // The data need not exist beyond the run.
            let slack = if last.times.end == self.span.end { self.time_rounding(t) } else { 0.0 };
            if t <= last.times.end + slack {
                return Ok(index);
            }
            let mut next = self.fit(last.times.end, 2.0 * last.length(), &last.sizes, data)?;
            next.state = self.advance(&last.state, &last.data, last.length(), 1.0)?;
            self.panels.insert(index + 1, next);
            index = self.thin_out(index + 1);
        }
        Err(Error::NoConvergence {
            method: "the parabolic lifting",
            limit: MAX_PANELS,
            unit: "polynomial pieces of the boundary data",
            cure: "smooth the data, or use the harmonic lifting",
        })
    }

    /// Leaves gaps that grow with the distance from panel `index`, and tells where that is then.
    fn thin_out(&mut self, index: usize) -> usize {
        if self.panels.len() <= KEPT_PANELS {
            return index;
        }
        let start = |i: usize| self.panels[i].times.start;
        let gap = |&i: &usize| (start(i + 1) - start(i - 1)) / (start(i) - start(index)).abs();
        let least = (1..KEPT_PANELS).min_by(|i, j| gap(i).total_cmp(&gap(j))).unwrap_or(1);
        self.panels.remove(least);
        index - usize::from(least < index)
    }

    /// The panel from `start`, without its state. Its `length` is halved until a polynomial fits,
    /// which at a jump is when rounding blurs the time of it.
    fn fit(
        &self,
        start: f64,
        length: f64,
        peaks: &[f64],
        data: &mut dyn DataSource<T>,
    ) -> Result<Panel<T>> {
        /// Two places between the nodes.
        const CHECKS: [f64; 2] = [0.23, 0.6];
        let angle = PI / f64::from(DEGREE);
        let nodes = Vec::from_iter((0..=DEGREE).map(|j| 0.5 - 0.5 * (angle * f64::from(j)).cos()));
        let length =
            length.min(LONGEST * (self.span.end - self.span.start)).max(self.time_rounding(start));
        let is_last = (0.0..1.25 * length).contains(&(self.span.end - start));
        let mut end = if is_last && start < self.span.end { self.span.end } else { start + length };
        loop {
            let time = |x: f64| TimeDerivative::value((start + x * (end - start)).min(end));
            let values: Vec<_> = nodes.iter().map(|&x| data.get(time(x))).collect::<Result<_>>()?;
            let (mut sizes, mut changes) = (peaks.to_vec(), vec![0.0; self.gauge.fields]);
            sizes.resize(self.gauge.fields, 0.0);
            for g in &values {
                let change = Vec::from_iter(g.iter().zip(&values[0]).map(|(&a, &b)| a - b));
                vector::update(&mut sizes, &self.gauge.sizes(g), f64::max);
                vector::update(&mut changes, &self.gauge.sizes(&change), f64::max);
            }
            let (mut tolerances, blur) = (sizes.clone(), self.time_rounding(start) / (end - start));
            vector::update(&mut tolerances, &changes, |size, change| {
                TOLERANCE * size + change * blur
            });
            let polynomial = Polynomial::through(&nodes, values, &self.gauge.team);
            let panel =
                Panel { times: start..end, data: polynomial, sizes, tolerances, state: Vec::new() };
            let [first, second] = CHECKS.map(|x| self.meets(&panel, time(x), 1.0, data));
            if (first? & second?) || panel.length() <= self.time_rounding(start) {
                return Ok(panel);
            }
            end = start + 0.5 * panel.length();
        }
    }

    /// Whether the polynomial of a `panel` meets the data within this `multiple` of its tolerances.
    fn meets(
        &self,
        panel: &Panel<T>,
        at: TimeDerivative,
        multiple: f64,
        data: &mut dyn DataSource<T>,
    ) -> Result<bool> {
        let misses = self.gauge.sizes(&panel.interpolation_error(at, data)?);
        Ok(misses
            .iter()
            .zip(&panel.tolerances)
            .all(|(&miss, tolerance)| miss <= multiple * tolerance))
    }

    /// `out += (A0 L + C) values - (L + D) rates`.
    fn add_forcing(&self, out: &mut [T], values: &[T], rates: &[T]) {
        let mut unused = vec![T::ZERO; out.len()];
        self.space.add_lift(&mut unused, out, values);
        self.space.add_lift(out, &mut unused, &Vec::from_iter(rates.iter().map(|&rate| -rate)));
        add_mass(self.space, out, -1.0, rates);
    }

    /// `V` at the fraction `x` of a panel with this `state`, these `data` and this `length`.
    fn advance(&self, state: &[T], data: &Polynomial<T>, length: f64, x: f64) -> Result<Vec<T>> {
        let (tau, mut sources) = (T::from(x * length), Vec::new());
        let mut stage = Stage::new().with(T::ONE, 0, tau, 0);
        for (k, values) in data.0.iter().enumerate() {
            let mut rates = data.derivative(k + 1, 0.0);
            vector::scale(&mut rates, inverse_factorial(k) / length);
            let mut source = vec![T::ZERO; state.len()];
            self.add_forcing(&mut source, values, &rates);
            sources.push(source);
            stage =
                stage.with(tau.times(x.powi(k as i32) / inverse_factorial(k)), k + 1, tau, k + 1);
        }
        let inputs = Vec::from_iter([state].into_iter().chain(sources.iter().map(Vec::as_slice)));
        self.action.evaluate(&stage, &inputs, Accuracy::Pointwise(0.0))
    }
}

impl<T: Scalar> Lift<T> for Parabolic<'_, T> {
    fn add_to(
        &mut self,
        out: &mut [T],
        base: &[T],
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<()> {
        let (index, t) = (self.panel_at(at.t, data)?, at.t);
        let panel = &self.panels[index];
        let state = match self.latest.take() {
            Some((time, state)) if time == t => state,
            _ => {
                let x = panel.fraction(t).max(0.0);
                self.advance(&panel.state, &panel.data, panel.length(), x)?
            }
        };
        if at.order == 0 {
            out.copy_from_slice(&state);
        } else {
            self.space.operator().apply(out, &state);
            self.add_forcing(out, &panel.at(TimeDerivative::value(t)), &panel.at(at));
        }
        self.space.add_lift(out, &mut vec![T::ZERO; base.len()], &panel.at(at));
        vector::add_scaled(out, T::ONE, base);
        self.latest = Some((t, state));
        Ok(())
    }

    /// A pulse may slip between the nodes of a panel. It then enters as in the method of lines.
    fn add_source(
        &mut self,
        out: &mut [T],
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<()> {
        let index = self.panel_at(at.t, data)?;
        let panel = &self.panels[index];
        if !self.meets(panel, TimeDerivative::value(at.t), 10.0, data)? {
            self.space.add_boundary(out, &panel.interpolation_error(at, data)?);
            if self.space.has_boundary_mass() {
                add_mass(self.space, out, -1.0, &panel.interpolation_error(at.rate(), data)?);
            }
        }
        Ok(())
    }

    fn drift(&mut self, _t: f64, _h: f64, _data: &mut dyn DataSource<T>, _: &[f64]) -> Result<f64> {
        Ok(0.0)
    }
}
