//! What one rank finds, all must learn: one that failed alone would leave the others waiting.

use crate::{Error, Hints, Rectangle, Result, Team};

impl Team {
    /// Gives every rank the number of the lowest rank that has a `message`, with that message. All
    /// ranks must call it.
    pub fn first_message(&self, message: Option<Vec<u8>>) -> Option<(usize, Vec<u8>)> {
        let rank = self.min(if message.is_some() { self.rank() as f64 } else { f64::INFINITY });
        let rank = rank.is_finite().then_some(rank as usize)?;
        Some((rank, self.broadcast(rank, message.unwrap_or_default())))
    }

    /// Fails on all ranks if the `outcome` is a failure on any. Unless all have the same error,
    /// each gets that of the lowest, as [`Error::OnRank`].
    pub fn agree<R>(&self, outcome: Result<R>) -> Result<R> {
        let own = outcome.as_ref().err().filter(|_| !self.is_alone());
        let text = own.map(|error| error.to_string().into_bytes());
        let Some((rank, message)) = self.first_message(text.clone()) else { return outcome };
        if self.all(text.as_ref() == Some(&message)) {
            return outcome;
        }
        let recoverable = self.all(own.is_none_or(Error::is_recoverable));
        Err(Error::OnRank { rank, message: String::from_utf8_lossy(&message).into(), recoverable })
    }

    /// Fails unless all ranks have the same `value`, which `what` names.
    pub fn check_same(&self, what: &str, value: f64) -> Result<()> {
        let most = self.max(value);
        if self.all(value == most || (value.is_nan() && most.is_nan())) {
            return Ok(());
        }
        let reason = format!("{what} differs between the ranks");
        Err(Error::Unsuitable { reason, cure: "make it from a sum or a maximum over the team" })
    }

    /// Refuses a `method` that needs whole vectors, unless this rank is alone.
    pub fn check_alone(&self, method: &str, cure: &'static str) -> Result<()> {
        if self.is_alone() {
            return Ok(());
        }
        Err(Error::Unsuitable { reason: format!("{method} has no distributed form"), cure })
    }

    /// The [union](Hints::union) of the `hints` of all ranks.
    pub fn union_of_hints(&self, hints: Hints) -> Hints {
        let known = |value: f64| Some(self.max(value)).filter(|most| !most.is_nan());
        let corners =
            hints.range.map(|Rectangle { low, high }| [-low.re, -low.im, high.re, high.im]);
        let range = match corners.unwrap_or([f64::NAN; 4]).map(known) {
            [Some(left), Some(bottom), Some(right), Some(top)] => {
                let corner = crate::Complex64::new;
                Some(Rectangle { low: corner(-left, -bottom), high: corner(right, top) })
            }
            _ => None,
        };
        let norm = known(hints.norm.unwrap_or(f64::NAN));
        Hints { hermitian: self.all(hints.hermitian), norm, range, distortion: None }
    }
}
