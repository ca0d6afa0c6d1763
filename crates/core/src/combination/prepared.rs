//! Stages as sums of combinations, one for each `tau`.
use super::erased::{Combine, DynEvaluator};
use super::evaluator::{Evaluator, evaluate, repeat_until_accurate};
use super::sensitivity::Caller;
use crate::{Accuracy, Combination, Error, PreparedStages, Report, Result, Scalar, Stage};
use crate::{inverse_factorial, vector};

/// [`PhiAction::prepare`](crate::PhiAction::prepare) for an evaluator.
pub fn prepare<'a, T: Scalar, E: Evaluator<T>>(
    evaluator: &'a E,
    stages: &[Stage<T>],
) -> Result<Box<dyn PreparedStages<T> + 'a>> {
    Ok(Box::new(Prepared::new(evaluator, stages, Caller::Step)?))
}

/// [`PhiAction::evaluate`](crate::PhiAction::evaluate) for an evaluator.
pub fn evaluate_once<T: Scalar, E: Evaluator<T>>(
    evaluator: &E,
    stage: &Stage<T>,
    inputs: &[&[T]],
    accuracy: Accuracy,
) -> Result<Vec<T>> {
    let operator = Evaluator::operator(evaluator);
    let (team, mut out) = (operator.team(), vec![T::ZERO; operator.dim()]);
    inputs.iter().try_for_each(|input| team.check_finite("the vector", input))?;
    let mut prepared = Prepared::new(evaluator, std::slice::from_ref(stage), Caller::Direct)?;
    prepared.apply(0, &mut out, inputs, accuracy)?;
    if team.all_finite(&out) { Ok(out) } else { Err(Error::Overflow { what: "the result" }) }
}

struct Prepared<'a, T: Scalar> {
    evaluator: &'a dyn DynEvaluator<T>,
    stages: Vec<Stage<T>>,
    groups: Vec<Vec<Group<'a, T>>>,
    /// The value of one group, then its `c_0, ..., c_p`.
    vectors: Vec<Vec<T>>,
    /// Who asks if the accuracy is pointwise, which is the kind that time steps use.
    pointwise_caller: Caller,
}

impl<'a, T: Scalar> Prepared<'a, T> {
    fn new(
        evaluator: &'a dyn DynEvaluator<T>,
        stages: &[Stage<T>],
        pointwise_caller: Caller,
    ) -> Result<Self> {
        let groups = |stage| {
            let arguments = Stage::arguments(std::slice::from_ref(stage))?;
            let group = |(tau, highest)| Group { tau, highest, combine: evaluator.start() };
            Ok(arguments.into_iter().map(group).collect())
        };
        let groups = stages.iter().map(groups).collect::<Result<_>>()?;
        Ok(Self {
            evaluator,
            stages: stages.to_vec(),
            groups,
            vectors: Vec::new(),
            pointwise_caller,
        })
    }
}

/// The terms of a stage that share one `tau`.
struct Group<'a, T> {
    tau: T,
    highest: usize,
    combine: Box<Combine<'a, T>>,
}

impl<T: Scalar> PreparedStages<T> for Prepared<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        let (evaluator, operator) = (self.evaluator, self.evaluator.operator());
        let stage = Stage::select(&self.stages, index, operator.dim(), out, inputs)?;
        let (groups, vectors) = (&mut self.groups[index], &mut self.vectors);
        let count = groups.iter().map(|group| group.highest + 2).max().unwrap_or(0);
        vectors.resize_with(count.max(vectors.len()), || vec![T::ZERO; out.len()]);
        let size = |term: &crate::PhiTerm<T>| {
            let weight = term.weight.abs() * inverse_factorial(term.order);
            weight * accuracy.size(operator, inputs[term.input])
        };
        let scale = stage.terms().iter().map(size).sum();
        let is_pointwise = matches!(accuracy, Accuracy::Pointwise(_));
        let caller = if is_pointwise { self.pointwise_caller } else { Caller::Direct };

        repeat_until_accurate(accuracy, scale, evaluator.cure(), |accuracy| {
            let (mut total, mut error) = (Report::default(), 0.0);
            let share = accuracy.times(1.0 / groups.len().max(1) as f64);
            stage.gather(out, 0, T::ZERO, inputs);
            for Group { tau, highest, combine } in groups.iter_mut() {
                let (part, sums) = vectors.split_at_mut(1);
                let gathered = sums[..=*highest]
                    .iter_mut()
                    .enumerate()
                    .map(|(order, sum)| stage.gather(sum, order, *tau, inputs).then_some(&sum[..]));
                let combination = Combination::among(operator.team(), *tau, gathered);
                let part = &mut part[0];
                combination.validate(operator)?;
                let report =
                    evaluate(evaluator, part, &mut [], &combination, share, caller, combine)?;
                vector::add_scaled(out, T::ONE, part);
                error += report.estimate * accuracy.unit(operator, part);
                total.absorb(report);
            }
            total.estimate = error / accuracy.unit(operator, out);
            Ok(total)
        })
    }
}
