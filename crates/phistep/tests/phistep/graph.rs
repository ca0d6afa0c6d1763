//! Graph Laplacians against closed forms.

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Error, Operator, linalg};
use phistep_graph::{Diffusion, Network};

fn ring(n: usize) -> Network {
    Network::undirected(n, (0..n).map(|i| (i, (i + 1) % n, 3.0))).unwrap()
}

#[test]
fn a_ring_has_the_spectrum_of_periodic_differences() {
    let (values, _) = linalg::symmetric_eigen(ring(6).laplacian().to_dense().as_ref()).unwrap();
    assert_close(&values, &[-12.0, -9.0, -9.0, -3.0, -3.0, 0.0], 1e-13);
}

#[test]
fn loops_are_ignored_and_directions_are_not() {
    let network = Network::directed(2, [(0, 0, -7.0), (0, 1, 2.0), (0, 1, 0.5)]).unwrap();
    assert_eq!(Vec::from_iter(network.laplacian().entries()), [(0, 0, -2.5), (0, 1, 2.5)]);
}

#[test]
fn bad_edges_are_refused() {
    assert!(matches!(Network::undirected(2, [(0, 1, -1.0)]), Err(Error::OutOfRange { .. })));
    assert!(matches!(Network::undirected(2, [(0, 2, 1.0)]), Err(Error::OutOfRange { .. })));
    assert!(matches!(Network::undirected(2, [(0, 1, f64::NAN)]), Err(Error::NonFinite { .. })));
    assert!(Network::undirected(3, [(0, 1, f64::MAX), (0, 2, f64::MAX)]).is_err());
    assert!(ring(4).subgraph(&[1, 1]).is_err() && ring(4).subgraph(&[4]).is_err());
}

#[test]
fn the_largest_component_is_found_and_cut_out() {
    let network = Network::directed(7, [(0, 2, 1.0), (6, 1, 2.0), (4, 6, 3.0)]).unwrap();
    let nodes = network.largest_component();
    assert_eq!(nodes, [1, 4, 6]);
    let edges = Vec::from_iter(network.subgraph(&nodes).unwrap().weights().entries());
    assert_eq!(edges, [(1, 2, 3.0), (2, 0, 2.0)]);
}

#[test]
fn varying_diffusion_conforms_and_stays_self_adjoint() {
    let diffusivity = Vec::from_iter((1..=40).map(f64::from));
    let field = Diffusion::polynomial(&ring(40), &[vec![-1.0; 40], diffusivity.to_vec()]).unwrap();
    assert!(field.matrix().hints().hermitian);
    assert_eq!([field.matrix().get(4, 4), field.matrix().get(4, 5)], [-31.0, 15.0]);
    conformance::discretisation(&field);
}
