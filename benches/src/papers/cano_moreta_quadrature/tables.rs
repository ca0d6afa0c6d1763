//! The printed errors.

use phistep::Result;
use phistep::integrators::schemes::{gauss_nodes, lobatto_nodes};

use super::Solution;

type Nodes = fn(usize) -> Result<Vec<f64>>;

pub(super) struct Table {
    pub(super) number: usize,
    pub(super) nodes: (Nodes, usize),
    pub(super) depth: usize,
    pub(super) solution: Solution,
    pub(super) is_collocation: bool,
    /// The steps in the first row. They double from row to row.
    pub(super) steps: u32,
    /// The local and the global errors.
    pub(super) classical: [&'static [f64]; 2],
    pub(super) corrected: [&'static [f64]; 2],
}

pub(super) const TABLES: [Table; 9] = [
    Table {
        number: 1,
        nodes: (lobatto_nodes, 2),
        depth: 2,
        solution: Solution::Vanishing,
        is_collocation: false,
        steps: 10,
        classical: [
            &[8.0170e-5, 1.2961e-5, 1.8644e-6, 2.5316e-7, 3.3354e-8, 4.3171e-9],
            &[5.5395e-5, 1.3953e-5, 3.4952e-6, 8.7426e-7, 2.1860e-7, 5.4651e-8],
        ],
        corrected: [
            &[1.5334e-4, 1.9139e-5, 2.3902e-6, 2.9862e-7, 3.7318e-8, 4.6641e-9],
            &[9.8091e-5, 1.8575e-5, 4.0262e-6, 9.3773e-7, 2.2635e-7, 5.5610e-8],
        ],
    },
    Table {
        number: 2,
        nodes: (lobatto_nodes, 2),
        depth: 2,
        solution: Solution::Exponential,
        is_collocation: false,
        steps: 10,
        classical: [
            &[7.4531e-4, 1.5446e-4, 3.3863e-5, 7.3906e-6, 1.5848e-6, 3.3666e-7],
            &[4.8108e-4, 1.2476e-4, 3.2074e-5, 8.1809e-6, 2.0770e-6, 5.2777e-7],
        ],
        corrected: [
            &[2.0144e-4, 2.8775e-5, 3.9084e-6, 5.1475e-7, 6.6122e-8, 8.1531e-9],
            &[1.3742e-4, 3.0165e-5, 7.0453e-6, 1.6979e-6, 4.1324e-7, 9.8459e-8],
        ],
    },
    Table {
        number: 3,
        nodes: (lobatto_nodes, 3),
        depth: 6,
        solution: Solution::Exponential,
        is_collocation: true,
        steps: 2,
        classical: [
            &[8.0718e-4, 8.3265e-5, 8.6214e-6, 1.0500e-6, 1.1622e-7, 1.2378e-8],
            &[4.9507e-4, 4.2862e-5, 4.0561e-6, 4.4103e-7, 4.6864e-8, 4.9423e-9],
        ],
        corrected: [
            &[2.7496e-4, 8.5778e-6, 2.6785e-7, 8.3681e-9, 2.6148e-10, 8.1711e-12],
            &[1.6821e-4, 4.4156e-6, 1.5345e-7, 6.7803e-9, 3.5342e-10, 2.0189e-11],
        ],
    },
    Table {
        number: 4,
        nodes: (gauss_nodes, 1),
        depth: 2,
        solution: Solution::Vanishing,
        is_collocation: true,
        steps: 4,
        classical: [
            &[8.2639e-3, 1.8874e-3, 3.6716e-4, 7.6916e-5, 1.6803e-5, 3.6111e-6],
            &[4.3743e-3, 1.1548e-3, 2.9791e-4, 7.6389e-5, 1.9445e-5, 4.9232e-6],
        ],
        corrected: [
            &[4.9483e-3, 6.4427e-4, 8.2199e-5, 1.0381e-5, 1.3043e-6, 1.6345e-7],
            &[2.5685e-3, 3.7820e-4, 6.9202e-5, 1.4677e-5, 3.3796e-6, 8.1115e-7],
        ],
    },
    Table {
        number: 5,
        nodes: (gauss_nodes, 2),
        depth: 4,
        solution: Solution::Vanishing,
        is_collocation: true,
        steps: 2,
        classical: [
            &[8.9292e-4, 8.6746e-5, 8.1186e-6, 1.0237e-6, 1.1415e-7, 1.2112e-8],
            &[5.4788e-4, 4.5296e-5, 3.9933e-6, 4.3449e-7, 4.6048e-8, 4.8418e-9],
        ],
        corrected: [
            &[8.2591e-5, 2.8465e-6, 9.3457e-8, 2.9938e-9, 9.4726e-11, 2.9786e-12],
            &[5.0573e-5, 1.4782e-6, 5.4928e-8, 2.5254e-9, 1.3424e-10, 7.7190e-12],
        ],
    },
    Table {
        number: 6,
        nodes: (gauss_nodes, 1),
        depth: 2,
        solution: Solution::Exponential,
        is_collocation: true,
        steps: 8,
        classical: [
            &[6.6985e-2, 3.0444e-2, 1.3218e-2, 5.6269e-3, 2.3791e-3, 1.0015e-3],
            &[2.8814e-2, 1.2167e-2, 5.1128e-3, 2.1472e-3, 9.0138e-4, 3.7813e-4],
        ],
        corrected: [
            &[1.5650e-3, 1.8673e-4, 2.2356e-5, 2.6947e-6, 3.2718e-7, 3.9993e-8],
            &[8.6254e-4, 1.4048e-4, 2.7661e-5, 6.1319e-6, 1.4450e-6, 3.5085e-7],
        ],
    },
    Table {
        number: 7,
        nodes: (gauss_nodes, 2),
        depth: 4,
        solution: Solution::Exponential,
        is_collocation: true,
        steps: 2,
        classical: [
            &[1.9328e-2, 4.8715e-3, 1.1460e-3, 2.5199e-4, 5.4061e-5, 1.1476e-5],
            &[1.1743e-2, 2.3068e-3, 4.7811e-4, 9.8750e-5, 2.0543e-5, 4.2930e-6],
        ],
        corrected: [
            &[7.9408e-4, 2.2565e-5, 6.3799e-7, 1.8167e-8, 5.2222e-10, 1.4918e-11],
            &[4.8503e-4, 1.1356e-5, 3.3399e-7, 1.2423e-8, 5.7608e-10, 2.9580e-11],
        ],
    },
    Table {
        number: 8,
        nodes: (gauss_nodes, 3),
        depth: 6,
        solution: Solution::Exponential,
        is_collocation: true,
        steps: 2,
        classical: [
            &[8.4732e-4, 1.0734e-4, 1.2260e-5, 1.3379e-6, 1.4335e-7, 1.5182e-8],
            &[5.1405e-4, 5.0710e-5, 5.1107e-6, 5.2398e-7, 5.4413e-8, 5.6735e-9],
        ],
        corrected: [
            &[3.0107e-6, 2.0423e-8, 1.3840e-10, 9.4087e-13, 6.4275e-15, 4.4259e-17],
            &[1.8363e-6, 1.0082e-8, 6.6752e-11, 5.3198e-13, 5.3534e-15, 6.6517e-17],
        ],
    },
    Table {
        number: 9,
        nodes: (gauss_nodes, 4),
        depth: 8,
        solution: Solution::Exponential,
        is_collocation: true,
        steps: 2,
        classical: [
            &[2.7746e-5, 1.7137e-6, 9.6826e-8, 5.2833e-9, 2.8240e-10],
            &[1.6829e-5, 8.0951e-7, 4.0363e-8, 2.0690e-9, 1.0719e-10],
        ],
        corrected: [
            &[8.1253e-9, 1.3502e-11, 2.2443e-14, 3.7267e-17, 6.2266e-20],
            &[4.9495e-9, 6.5604e-12, 1.0107e-14, 1.7380e-17, 3.5644e-20],
        ],
    },
];
