//! The two flows. The kick adds `k` times the forces to the rates `v` and `psi`, and the drift `k`
//! times those rates to `u` and `phi`.
//!
//! A node on an absorbing end has no rate of its own. It obeys `u_1' = (c/h) d.u + psi_1`, with the
//! one-sided stencil `d`, while its neighbours drift. With `z = k d_1 c/h`, the solution is
//!
//! ```math
//! u_1 + k \varphi_1(z) u_1' + k^2 \varphi_2(z) \frac{c}{h} (d_2 v_2 + \dots + d_5 v_5).
//! ```

mod stepping;

use phistep_core::{Error, Reaction, Result, ThreadBound, Work, phi, vector};
use phistep_splitting::{Composition, Splitting};

use super::auxiliary::Auxiliary;
use super::medium::Medium;
use super::strip::INWARD;
use super::{Adaptive, Cosines, End, SpeedForm, Strip};

/// Writes the data on the wall at the lower (0) or the upper (1) end, at a time.
type WallData<'a> = Box<dyn FnMut(&mut [f64], usize, f64) -> Result<()> + Send + 'a>;

fn wall_data<'a>(mut data: impl FnMut(&mut [f64], usize, f64) + Send + 'a) -> WallData<'a> {
    Box::new(move |g, end, t| {
        data(g, end, t);
        Ok(())
    })
}

/// The discrete equation, as the [`Parts`](phistep_core::Parts) of a splitting or as one [`Reaction`].
///
/// Its state is `u` and `v = u_t` at all nodes, and then `phi_j` and `psi_j` on the absorbing ends
/// for each `j`. Its solution is `u`. Values and sources should vanish near an absorbing end.
pub struct KleinGordon<'a> {
    strip: Strip,
    medium: Option<Medium>,
    /// The strip with the speed on each of its ends.
    beyond: [Strip; 2],
    auxiliary: Auxiliary,
    max_order: usize,
    /// The rule for more cosines, with the last time that it was applied.
    adaptive: Option<(Adaptive, f64)>,
    initial_rate: Vec<f64>,
    source: Option<Source<'a>>,
    data: WallData<'a>,
    scratch: Vec<f64>,
    work: Work,
}

phistep_core::debug_by_name!(KleinGordon<'_>);

struct Source<'a> {
    f: Box<dyn Reaction<f64> + Send + 'a>,
    values: Vec<f64>,
    /// `u` at the last starting point.
    start: Vec<f64>,
}

impl<'a> KleinGordon<'a> {
    /// The equation on `strip`, at rest at the start, with no source and no data on its walls.
    pub fn new(strip: Strip, cosines: Cosines) -> Result<Self> {
        strip.validate()?;
        let mut auxiliary = Auxiliary::default();
        cosines.initial()?.into_iter().for_each(|a| auxiliary.push(a));
        Ok(Self {
            strip,
            medium: None,
            beyond: [strip; 2],
            auxiliary,
            max_order: cosines.max_order(),
            adaptive: match cosines {
                Cosines::Adaptive(rule) => Some((rule, rule.arrival)),
                _ => None,
            },
            initial_rate: vec![0.0; strip.node_count()],
            source: None,
            data: wall_data(|g, _, _| g.fill(0.0)),
            scratch: Vec::new(),
            work: Work::default(),
        })
    }

    /// Gives each node a speed of its own, up to that of the strip. It should be constant near
    /// each absorbing end, whose condition takes the mean there.
    pub fn with_speeds(self, speeds: &[f64], form: SpeedForm) -> Result<Self> {
        let medium = Medium::new(self.strip, speeds, form)?;
        let beyond = [0, 1].map(|end| Strip { speed: medium.speed_on(end), ..self.strip });
        Ok(Self { medium: Some(medium), beyond, ..self })
    }

    /// Sets `u_t` at the start, at all nodes.
    pub fn with_initial_rate(mut self, rate: &[f64]) -> Result<Self> {
        Error::check_size("the initial rate", self.strip.node_count(), rate.len())?;
        let inner = self.strip.inner();
        vector::check_finite("the initial rate", &rate[inner.clone()])?;
        self.initial_rate[inner.clone()].copy_from_slice(&rate[inner]);
        Ok(self)
    }

    /// Adds `f(t, u)`, at all nodes, to the kick.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`with_source_send`](Self::with_source_send).
    #[must_use]
    pub fn with_source(self, f: impl Reaction<f64> + 'a) -> Self {
        self.with_source_send(ThreadBound::new(f))
    }

    /// Works like [`with_source`](Self::with_source), and the result can run on any thread, since
    /// `f` is `Send`.
    #[must_use]
    pub fn with_source_send(self, f: impl Reaction<f64> + Send + 'a) -> Self {
        let values = vec![0.0; self.strip.node_count()];
        Self { source: Some(Source { f: Box::new(f), start: values.clone(), values }), ..self }
    }

    /// Sets the data of the walls: `data(g, end, t)` writes those of the lower (0) or upper (1) end.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`with_data_send`](Self::with_data_send).
    #[must_use]
    pub fn with_data(self, data: impl FnMut(&mut [f64], usize, f64) + 'a) -> Self {
        let mut data = ThreadBound::new(data);
        Self { data: Box::new(move |g, end, t| data.get_mut().map(|data| data(g, end, t))), ..self }
    }

    /// Works like [`with_data`](Self::with_data), and the result can run on any thread, since
    /// `data` is `Send`.
    #[must_use]
    pub fn with_data_send(self, data: impl FnMut(&mut [f64], usize, f64) + Send + 'a) -> Self {
        Self { data: wall_data(data), ..self }
    }

    /// The stepper that composes the two flows by a real `table`.
    pub fn composed(self, table: Composition) -> Result<Splitting<f64, Self>> {
        let dim = self.dim();
        Splitting::new(table, self, dim)
    }

    /// The length of the state.
    pub fn dim(&self) -> usize {
        2 * (self.strip.node_count() + self.max_order * self.rim())
    }

    /// The cosines in use. An adaptive order never falls, so each run needs a new equation.
    pub fn cosines(&self) -> &[f64] {
        self.auxiliary.cosines()
    }

    /// `(v.v - u.A u)/2` times the volume of a cell, with the operator `A` of the kick. It is
    /// constant until waves reach an end.
    pub fn energy(&self, state: &[f64]) -> Result<f64> {
        Error::check_size("the state", self.dim(), state.len())?;
        let n = self.strip.node_count();
        let (u, v, mut force) = (&state[..n], &state[n..2 * n], vec![0.0; n]);
        self.accelerate(&mut force, 1.0, u);
        let weight = |node| self.medium.as_ref().map_or(1.0, |medium| medium.weight(node));
        let densities = (0..n).map(|i| weight(i) * (v[i] * v[i] - u[i] * force[i]));
        Ok(0.5 * self.strip.cell_volume() * densities.sum::<f64>())
    }

    /// Adds `k` times the linear force of `u` to `v`.
    fn accelerate(&self, v: &mut [f64], k: f64, u: &[f64]) {
        match &self.medium {
            Some(medium) => medium.accelerate(v, k, u),
            None => self.strip.accelerate(v, k, u),
        }
    }

    /// The number of nodes on absorbing ends.
    fn rim(&self) -> usize {
        self.strip.absorbing().count() * self.strip.width()
    }

    /// Where each node on an absorbing end is, as `(end, node in the row, node)`.
    fn rim_nodes(&self) -> impl Iterator<Item = (usize, usize, usize)> + use<> {
        let strip = self.strip;
        let row = move |end| strip.row(end, 0).enumerate().map(move |(i, node)| (end, i, node));
        strip.absorbing().flat_map(row)
    }

    /// `u`, `v` and the auxiliary functions in use.
    fn split<'s>(&self, state: &'s mut [f64]) -> [&'s mut [f64]; 3] {
        let (u, rest) = state.split_at_mut(self.strip.node_count());
        let (v, levels) = rest.split_at_mut(u.len());
        [u, v, &mut levels[..2 * self.rim() * self.cosines().len()]]
    }

    /// The rate of each node on an absorbing end.
    fn rim_rates(&self, u: &[f64], levels: &[f64]) -> Vec<f64> {
        let crossing = self.beyond.map(|strip| strip.crossing_rate());
        let psi = levels.iter().skip(self.rim()).chain(std::iter::repeat(&0.0));
        let rate = |((end, i, node), psi): ((usize, usize, usize), &f64)| {
            crossing[end] * (INWARD[0] * u[node] + self.strip.slope_from_within(u, end, i)) + psi
        };
        self.rim_nodes().zip(psi).map(rate).collect()
    }

    fn take_drift(&mut self, state: &mut [f64], t: f64, k: f64) -> Result<()> {
        let [u, v, levels] = self.split(state);
        let (crossing, inner) =
            (self.beyond.map(|strip| strip.crossing_rate()), self.strip.inner());
        let phis = crossing.map(|rate| [1, 2].map(|order| phi(order, k * rate * INWARD[0])));
        for ((end, i, node), rate) in self.rim_nodes().zip(self.rim_rates(u, levels)) {
            let [first, second] = phis[end];
            let acceleration = crossing[end] * self.strip.slope_from_within(v, end, i);
            u[node] += k * (first * rate + k * second * acceleration);
        }
        vector::add_scaled(&mut u[inner.clone()], k, &v[inner]);
        for level in levels.chunks_mut(2 * self.rim().max(1)) {
            let (phi, psi) = level.split_at_mut(level.len() / 2);
            vector::add_scaled(phi, k, psi);
        }
        self.impose_walls(u, t + k)
    }

    /// Solves the condition of each wall for its nodes.
    fn impose_walls(&mut self, u: &mut [f64], t: f64) -> Result<()> {
        for (end, kind) in self.strip.each_end() {
            let End::Wall { value, normal } = kind else { continue };
            let (row, normal) = (self.strip.row(end, 0), normal / self.strip.x.spacing());
            (self.data)(&mut u[row.clone()], end, t)?;
            for (i, node) in row.enumerate() {
                let known = u[node] + normal * self.strip.slope_from_within(u, end, i);
                u[node] = known / (value - normal * INWARD[0]);
            }
        }
        Ok(())
    }

    /// Gathers `phi_0, ..., phi_P` in the scratch vector, and a line of zeros.
    fn gather(&mut self, u: &[f64], levels: &[f64]) {
        let rim = self.rim();
        self.scratch.clear();
        self.scratch.extend(self.rim_nodes().map(|(.., node)| u[node]));
        levels.chunks(2 * rim.max(1)).for_each(|level| self.scratch.extend(&level[..rim]));
        self.scratch.resize(self.scratch.len() + rim, 0.0);
    }

    /// Adds `k` times the forces of `u` and the gathered functions to `v` and the `psi` in `levels`.
    fn add_kick(&mut self, [v, levels]: [&mut [f64]; 2], t: f64, k: f64, u: &[f64]) -> Result<()> {
        let (rim, inner) = (self.rim(), self.strip.inner());
        self.work.reactions += 1;
        self.accelerate(v, k, u);
        if let Some(Source { f, values, .. }) = &mut self.source {
            f.evaluate(values, t, u)?;
            vector::add_scaled(&mut v[inner.clone()], k, &values[inner]);
        }
        self.auxiliary.solve(&mut self.scratch, rim);
        for (j, level) in levels.chunks_mut(2 * rim.max(1)).enumerate() {
            let width = self.strip.width();
            let ends = level[rim..].chunks_mut(width).zip(self.scratch[j * rim..].chunks(width));
            for ((psi, phi), end) in ends.zip(self.strip.absorbing()) {
                self.beyond[end].add_along(psi, k, phi);
            }
        }
        Ok(())
    }
}
