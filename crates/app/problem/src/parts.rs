//! Gives a statement its meaning, once by itself and again with its sensitivities.

use phistep_formula::{Diagnostic, Graph, Jump};

use crate::domain::Domain;
use crate::energy::Energy;
use crate::error::Result;
use crate::field::{self, Field};
use crate::reader::Reader;
use crate::schedule::Schedule;
use crate::sensitivity;
use crate::series::{Series, Stop};
use crate::statement::Statement;
use crate::switching::{self, Switch};
use crate::terms::Leaves;
use crate::text::Located;

#[derive(Clone, Debug)]
pub(crate) struct Parts {
    pub(crate) statement: Statement,
    pub(crate) domain: Domain,
    pub(crate) graph: Graph,
    pub(crate) leaves: Leaves,
    pub(crate) fields: Vec<Field>,
    pub(crate) schedule: Schedule,
    pub(crate) energy: Option<Energy>,
    pub(crate) series: Vec<Series>,
    pub(crate) stop: Option<Stop>,
    /// The parameters that are real constants.
    pub(crate) numbers: Vec<(String, f64)>,
    /// The jumps in time within the varied formulas, each with its parameter.
    pub(crate) jumps: Vec<(String, Jump)>,
    pub(crate) constants: Vec<(&'static str, Located<f64>)>,
    pub(crate) warnings: Vec<String>,
}

impl Parts {
    /// The meaning of a `statement`. Its `domain` is known if it has been extended by sensitivities.
    pub(crate) fn read(statement: Statement, domain: Option<&Domain>) -> Result<Self> {
        let mut reader = Reader::new(&statement)?;
        let (is_extended, domain) = match domain {
            Some(known) => (true, known.clone()),
            None => (false, Domain::read(&mut reader, &statement)?),
        };
        reader.names.domain = Some(domain.clone());
        reader.evaluate_parameters(&statement.parameters)?;
        if is_extended {
            sensitivity::check_frame(&mut reader, &statement)?;
        }
        let fields = field::read_all(&mut reader, &statement.fields, &domain)?;
        let schedule = Schedule::read(&mut reader, &statement.times)?;
        let energy = Energy::read(&mut reader, &statement.times, schedule.steps, &fields)?;
        let series = statement
            .series
            .iter()
            .map(|(name, formula)| Series::read(&mut reader, &name.value, formula));
        let series = series.collect::<Result<_>>()?;
        let stop =
            statement.times.stop.as_ref().map(|stop| Stop::read(&mut reader, stop)).transpose()?;
        let constants = statement.constants.iter().map(|(name, formula)| {
            Ok((*name, formula.text.origin.locate(reader.number(formula)?)))
        });
        let constants = constants.collect::<Result<_>>()?;
        let (numbers, jumps) = (reader.numbers(), std::mem::take(&mut reader.names.jumps));
        let (graph, leaves, mut warnings) = reader.finish();
        if !is_extended {
            warnings.extend(statement.warnings.iter().cloned().chain(domain.seam()));
        }
        Ok(Self {
            statement,
            domain,
            graph,
            leaves,
            fields,
            schedule,
            energy,
            series,
            stop,
            numbers,
            jumps,
            constants,
            warnings,
        })
    }

    /// These parts with the sensitivities that their statement asks for.
    pub(crate) fn with_sensitivities(self) -> Result<Self> {
        let Self { statement, domain, mut schedule, numbers, warnings, .. } = self;
        sensitivity::check_parameters(&statement, &numbers)?;
        let read =
            |warps: &[_]| Self::read(sensitivity::extended(&statement, warps), Some(&domain));
        let mut whole = read(&vec![None; statement.sensitivities.len()])?;
        let mut switches = Vec::new();
        for by in &statement.sensitivities {
            let own = whole.switches(&by.value).map_err(|refusal| by.origin.error(refusal))?;
            switching::clear_outputs(&mut schedule, &own);
            switches.push(own);
        }
        let warps = switches.iter().map(|own| switching::warp(&schedule, own));
        let warps = warps.collect::<Result<Vec<_>, _>>()?;
        if warps.iter().any(Option::is_some) {
            whole = read(&warps)?;
        }
        Ok(Self { statement, schedule, numbers, warnings, ..whole })
    }

    /// The switches in time, if the parameter `by` moves one.
    fn switches(&mut self, by: &str) -> Result<Vec<Switch>, Diagnostic> {
        let mut jumps = Vec::from_iter(self.jumps.iter().filter(|of| of.0 == by).map(|of| of.1));
        jumps.sort_by_key(|jump| jump.switch);
        jumps.dedup();
        let switches = switching::switches(&mut self.graph, &jumps, &self.schedule, by)?;
        let obstacles = [
            (self.stop.is_some(), "a `stop`"),
            (self.fields.iter().any(|field| field.history.is_some()), "a delay"),
            (
                self.fields.iter().any(|field| field.rate_of.is_some()),
                "a second derivative in time",
            ),
        ];
        match obstacles.into_iter().find(|obstacle| obstacle.0 && !switches.is_empty()) {
            Some((_, what)) => Err(Diagnostic::new(
                format!("beside {what}, the time of a switch cannot be differentiated by `{by}`"),
                "smooth the switch, with tanh for example",
            )),
            None => Ok(switches),
        }
    }
}
