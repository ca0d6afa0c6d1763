use phistep_core::{Complex64, Error, Team};

pub(crate) fn reductions_keep_signs_and_nans(team: &Team) {
    let (rank, size) = (team.rank() as f64, team.size() as f64);
    assert_eq!(team.ranks_here(), team.size());
    let sum = team.sum(Complex64::new(rank, 1.0));
    assert_eq!(sum, Complex64::new(0.5 * size * (size - 1.0), size));
    assert_eq!([team.max(-1.0 - rank), team.min(1.5 - rank)], [-1.0, 2.5 - size]);
    for odd in 0..team.size() {
        let is_odd = team.rank() == odd;
        let mixed = if is_odd { 1.0 } else { -0.5 };
        assert_eq!([team.max(mixed), team.min(-mixed)], [1.0, -1.0]);
        let value = if is_odd { -f64::NAN } else { f64::INFINITY };
        assert!(team.max(value).is_nan() && team.min(value).is_nan());
        assert!(team.any(is_odd) && !team.all(!is_odd) && !team.any(false));
    }
    assert_eq!(team.gather(&[rank]), Vec::from_iter((0..team.size()).map(|rank| rank as f64)));
    let shares = (0..team.size()).flat_map(|rank| team.share_of(rank, 11));
    assert!(shares.eq(0..11));
}

pub(crate) fn all_learn_of_one_failure(team: &Team) {
    assert_eq!(team.agree(Ok(team.rank())), Ok(team.rank()));
    assert_eq!(team.agree::<()>(Err(Error::Singular)), Err(Error::Singular));
    let (last, overflow) = (team.size() - 1, Error::Overflow { what: "it" });
    let outcome = team.agree(if team.rank() == last { Err(overflow.clone()) } else { Ok(()) });
    let shared = Error::OnRank { rank: last, message: overflow.to_string(), recoverable: true };
    assert_eq!(outcome, Err(if team.is_alone() { overflow } else { shared }));
    assert_eq!(team.check_same("it", team.rank() as f64).is_ok(), team.is_alone());
}

pub(crate) fn messages_reach_their_ranks_and_are_counted(team: &Team) {
    // Rank r sends r + 1 copies of (r, s) to rank s.
    let (rank, size, before) = (team.rank(), team.size(), team.traffic());
    let letter = |from: usize, to: usize| vec![Complex64::new(from as f64, to as f64); from + 1];
    let input = Vec::from_iter((0..size).flat_map(|to| letter(rank, to)));
    let expected = Vec::from_iter((0..size).flat_map(|from| letter(from, rank)));
    let mut out = vec![Complex64::ZERO; expected.len()];
    team.all_to_all((&mut out, &Vec::from_iter(1..=size)), (&input, &vec![rank + 1; size]));
    assert_eq!(out, expected);
    let traffic = team.traffic() - before;
    assert_eq!(traffic.transposed_bytes as usize, 16 * (rank + 1) * (size - 1));
    assert_eq!((traffic.transposes, traffic.reductions), (u64::from(size > 1), 0));
}
