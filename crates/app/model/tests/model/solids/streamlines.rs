//! Advection that outruns diffusion, on triangles and quadrilaterals.

use super::{CUBES, File, last};
use crate::{Run, warnings};

const STREAMLINE: &str = "solver.advection = streamline";

#[test]
fn a_thin_layer_at_the_outflow_leaves_the_flow_before_it_alone() {
    let file = File::strip();
    let text = file.domain.clone()
        + "domain.refine = 3\ntime = { end = 12, tolerance = 1e-5 }\n[fields.u]\ninitial = 0\n\
           equation = 'dt(u) = 1e-4*laplace(u) - dx(u) + 1'\n\
           boundary = { left = 'u = 0', right = 'u = 0', all = 'dn(u) = 0' }";
    assert!(warnings(&text, &[]).contains("advection = \"streamline\""));
    let [stabilised, central] = [&[STREAMLINE][..], &[]].map(|settings| {
        let run = Run::new(&text, settings);
        let (nodes, u) = (run.array("nodes").values, last(&run, "u"));
        let upstream = nodes.chunks(2).zip(u).filter(|(node, _)| node[0] < 1.3);
        phistep_core::vector::largest(upstream.map(|(node, u)| (u - node[0]).abs()))
    });
    assert!(stabilised < 0.01 && central > 0.5, "{stabilised} and {central}");
}

#[test]
fn a_decaying_wave_that_flows_through_has_order_two() {
    let file = File::new(2, &CUBES[..4], &[(3, 1, &[1, 2, 3, 4]), (1, 3, &[1, 4])]);
    let text = file.domain.clone()
        + "time = { end = 1, tolerance = 1e-5 }\nparameters.f = 'exp(-t)*sin(3*(x - t))'\n\
           [fields.u]\nequation = 'dt(u) = -dx(u) - u'\ninitial = 'f'\nexact = 'f'\nboundary.left = 'u = f'";
    let [coarse, fine] = [3, 4]
        .map(|times| Run::new(&text, &[STREAMLINE, &format!("domain.refine = {times}")]).error());
    assert!((coarse / fine).log2() > 1.7, "{coarse:e}, then {fine:e}");
}
