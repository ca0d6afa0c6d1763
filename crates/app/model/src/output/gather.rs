//! Arrays that are divided among ranks, read piece by piece.
//!
//! The first rank alone writes files. It asks for the entries that it needs next, while the others
//! wait for its questions, so it never holds more than a piece and may stop at any point.

use std::ops::Range;

use phistep_core::{Scalar, Team};

use crate::error::{Result, agree};

/// The entries that are asked for at a time.
pub(super) const PIECE: usize = 1 << 16;

/// Some arrays of one length, as the first rank sees them.
pub(super) struct Gathered<'a, T> {
    team: &'a Team,
    own: &'a [&'a [T]],
    /// Where the part of each rank starts, and where the last ends.
    starts: Vec<usize>,
}

/// Runs `work` on the first rank, with the arrays of which each has these `own` parts. All learn
/// whether it failed.
pub(super) fn on_first<T: Scalar>(
    team: &Team,
    own: &[&[T]],
    work: impl FnOnce(&Gathered<'_, T>) -> Result<()>,
) -> Result<()> {
    let lengths = team.gather(&[own.first().map_or(0, |part| part.len()) as f64]);
    let mut starts = vec![0];
    lengths.iter().for_each(|&len| starts.push(starts[starts.len() - 1] + len as usize));
    let arrays = Gathered { team, own, starts };
    if team.rank() > 0 {
        arrays.answer();
        return agree(team, Ok(()));
    }
    let outcome = work(&arrays);
    (1..team.size()).for_each(|rank| team.send(rank, &[0.0; 2]));
    agree(team, outcome)
}

impl<T: Scalar> Gathered<'_, T> {
    /// The length of each.
    pub(super) fn len(&self) -> usize {
        self.starts[self.team.size()]
    }

    /// The entries that `rank` holds.
    pub(super) fn part_of(&self, rank: usize) -> Range<usize> {
        self.starts[rank]..self.starts[rank + 1]
    }

    /// The entries of one `array` in a `range`, in pieces.
    pub(super) fn pieces(&self, array: usize, range: Range<usize>) -> impl Iterator<Item = Vec<T>> {
        let end = range.end;
        range.step_by(PIECE).map(move |start| self.run(array, start..end.min(start + PIECE)))
    }

    /// The entries of one `array` in a `range`, all at once.
    pub(super) fn run(&self, array: usize, range: Range<usize>) -> Vec<T> {
        let own = self.own[array].get(range.clone());
        own.map_or_else(|| self.read(array, &Vec::from_iter(range)), <[T]>::to_vec)
    }

    /// Its entries at these `indices`.
    pub(super) fn read(&self, array: usize, indices: &[usize]) -> Vec<T> {
        let own = |&i: &usize| self.own[array].get(i).copied().unwrap_or(T::ZERO);
        let mut values = Vec::from_iter(indices.iter().map(own));
        let mut places = vec![Vec::new(); self.team.size()];
        for (place, index) in indices.iter().enumerate().filter(|(_, i)| **i >= self.starts[1]) {
            places[self.starts.partition_point(|start| start <= index) - 1].push(place);
        }
        for (rank, places) in places.iter().enumerate().filter(|(_, places)| !places.is_empty()) {
            let wanted = places.iter().map(|&place| (indices[place] - self.starts[rank]) as f64);
            self.team.send(rank, &[array as f64, places.len() as f64]);
            self.team.send(rank, &Vec::from_iter(wanted));
            let mut answer = vec![T::ZERO; places.len()];
            self.team.receive(rank, &mut answer);
            places.iter().zip(answer).for_each(|(&place, value)| values[place] = value);
        }
        values
    }

    /// Sends the first rank what it asks for, until it asks for nothing.
    fn answer(&self) {
        loop {
            let mut question = [0.0; 2];
            self.team.receive(0, &mut question);
            let [array, count] = question.map(|n: f64| n as usize);
            if count == 0 {
                return;
            }
            let mut indices = vec![0.0; count];
            self.team.receive(0, &mut indices);
            self.team
                .send(0, &Vec::from_iter(indices.iter().map(|&i| self.own[array][i as usize])));
        }
    }
}
