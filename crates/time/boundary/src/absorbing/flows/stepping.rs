//! What a stepper sees of the equation.

use phistep_core::{Accuracy, Archive, Coordinates, Error, Parts, Reaction, Result, Work, vector};

use super::{KleinGordon, Source};
use crate::absorbing::strip::INWARD;
use crate::absorbing::{DRIFT, End, KICK};

impl Parts<f64> for KleinGordon<'_> {
    fn count(&self) -> usize {
        2
    }

    fn advance(
        &mut self,
        part: usize,
        state: &mut [f64],
        clocks: &[f64],
        length: f64,
        _: Accuracy,
    ) -> Result<()> {
        Error::check_size("the state", self.dim(), state.len())?;
        Error::check_size("the list of clocks", 2, clocks.len())?;
        Error::check_range("the part", part as f64, part <= KICK, "one of the flows")?;
        // Time is one more value, which drifts at the rate 1.
        let t = clocks[DRIFT];
        if part == DRIFT {
            return self.take_drift(state, t, length);
        }
        let [u, v, levels] = self.split(state);
        self.gather(u, levels);
        self.add_kick([v, levels], t, length, u)
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        let (mut cosines, known) = (self.cosines().to_vec(), self.cosines().len());
        archive.save_or_restore(&mut cosines)?;
        if cosines.len() > self.max_order.max(known) {
            return Err(Archive::mismatch());
        }
        cosines.into_iter().skip(known).for_each(|cosine| self.auxiliary.push(cosine));
        self.adaptive.iter_mut().try_for_each(|(_, last)| archive.save_or_restore(last))
    }

    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.save_or_restore(archive)
    }

    /// Raises an adaptive order. The new function finds its place in the state still empty.
    fn begin(&mut self, t: f64, state: &[f64], _resumes: bool) -> Result<()> {
        Error::check_size("the state", self.dim(), state.len())?;
        if let Some(Source { start, .. }) = &mut self.source {
            start.copy_from_slice(&state[..self.strip.node_count()]);
        }
        let Some((rule, _)) = self.adaptive.filter(|&(_, last)| t > last) else { return Ok(()) };
        self.adaptive = Some((rule, t));
        let (order, rim) = (self.cosines().len(), self.rim());
        let last = &state[2 * (self.strip.node_count() + (order - 1) * rim)..][..rim];
        let size = self.rim_nodes().map(|(.., node)| state[node].powi(2)).sum::<f64>().sqrt();
        if order < self.max_order && vector::length(last) > rule.tolerance * size {
            self.auxiliary.push(rule.cosine(t, self.strip.speed));
        }
        Ok(())
    }

    fn may_merge(&self) -> bool {
        self.adaptive.is_none()
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<f64> {
        self
    }

    fn work(&self) -> Work {
        self.work
    }
}

/// The sum of both vector fields, for a method that does not split.
impl Reaction<f64> for KleinGordon<'_> {
    fn evaluate(&mut self, out: &mut [f64], t: f64, state: &[f64]) -> Result<()> {
        Error::check_size("the state", self.dim(), state.len())?;
        Error::check_size("the output", self.dim(), out.len())?;
        if self.adaptive.is_some() || self.strip.each_end().any(|(_, kind)| kind != End::Absorbing)
        {
            let reason = "walls and an adaptive order are no differential equations".into();
            return Err(Error::Unsuitable { reason, cure: "use a splitting" });
        }
        let (n, rim) = (self.strip.node_count(), self.rim());
        let (u, v, levels) = (&state[..n], &state[n..2 * n], &state[2 * n..]);
        let [du, dv, rates] = self.split(out);
        du.copy_from_slice(v);
        for ((.., node), rate) in self.rim_nodes().zip(self.rim_rates(u, levels)) {
            du[node] = rate;
        }
        dv.fill(0.0);
        for (rates, level) in rates.chunks_mut(2 * rim.max(1)).zip(levels.chunks(2 * rim.max(1))) {
            rates[..rim].copy_from_slice(&level[rim..]);
            rates[rim..].fill(0.0);
        }
        self.gather(u, levels);
        self.add_kick([dv, rates], t, 1.0, u)
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<f64> {
        self
    }
}

impl Coordinates<f64> for KleinGordon<'_> {
    /// The state at the start.
    fn encode(&mut self, t: f64, u: &[f64]) -> Result<Vec<f64>> {
        Error::check_size("the solution", self.strip.node_count(), u.len())?;
        let mut state = [u, &self.initial_rate].concat();
        state.resize(self.dim(), 0.0);
        self.impose_walls(&mut state[..u.len()], t)?;
        Ok(state)
    }

    fn decode(&mut self, u: &mut [f64], _t: f64, state: &[f64]) -> Result<()> {
        Error::check_size("the state", self.dim(), state.len())?;
        Error::check_size("the solution", self.strip.node_count(), u.len())?;
        u.copy_from_slice(&state[..u.len()]);
        Ok(())
    }

    fn difference_norm(&mut self, difference: &[f64]) -> Result<f64> {
        Error::check_size("the state", self.dim(), difference.len())?;
        let (u, rest) = difference.split_at(self.strip.node_count());
        let (v, levels) = rest.split_at(u.len());
        let levels = levels.chunks(2 * self.rim().max(1)).flat_map(|level| {
            let (phi, psi) = level.split_at(level.len() / 2);
            [vector::max_norm(phi), vector::max_norm(psi) / self.strip.crossing_rate()]
        });
        Ok(vector::largest(levels.chain([vector::max_norm(u), self.strip.displacement(v)])))
    }

    /// A step and its halves may all kick on one side of a jump in the source or the data. The
    /// fourth difference over the step shows such a jump, and is of the triple jump's order otherwise.
    fn drift(&mut self, t: f64, h: f64) -> Result<f64> {
        let (strip, mut missed) = (self.strip, 0.0);
        if let Some(Source { f, values, start }) = &mut self.source {
            // The source does not act on the ends, and need not be finite there.
            let inner = strip.inner();
            let jumps = fourth_difference(inner.len(), t, h, &mut |out, t| {
                f.evaluate(values, t, start).map(|()| out.copy_from_slice(&values[inner.clone()]))
            })?;
            missed += strip.displacement(&jumps);
        }
        for (end, kind) in strip.each_end() {
            let End::Wall { value, normal } = kind else { continue };
            let jumps = fourth_difference(strip.width(), t, h, &mut |g, t| (self.data)(g, end, t))?;
            let response = value - normal * INWARD[0] / strip.x.spacing();
            missed += strip.crossing_rate() * vector::max_norm(&jumps) / response.abs();
        }
        Ok(0.25 * h * missed)
    }
}

type Signal<'a> = &'a mut dyn FnMut(&mut [f64], f64) -> Result<()>;

/// The fourth difference of a `signal` of this length, from `t` to `t + h`. A signal that ends as
/// it starts counts as steady.
fn fourth_difference(len: usize, t: f64, h: f64, signal: Signal<'_>) -> Result<Vec<f64>> {
    let (mut sum, mut values) = (vec![0.0; len], vec![0.0; len]);
    signal(&mut sum, t)?;
    for (share, weight) in [(1.0, 1.0), (0.25, -4.0), (0.5, 6.0), (0.75, -4.0)] {
        signal(&mut values, t + share * h)?;
        if share == 1.0 && values == sum {
            return Ok(Vec::new());
        }
        vector::add_scaled(&mut sum, weight, &values);
    }
    Ok(sum)
}
