// The races, each as u' = sum over neighbours of WEIGHT / h^2 * (neighbour - u) + KINETICS.
// The macro P_name is the parameter `name` of the problem file. TABLE is a coefficient that varies
// in space, and WALL_VALUE the Dirichlet data, whose factor in space is WALL_SHAPE.
#pragma once

#if defined(WALLS_2D)
#define FIELDS 1
#define WEIGHT P_D
#define KINETICS P_r * u[0] * (1 - u[0])
#define WALL_SHAPE exp(-x - y * y)
#define WALL_VALUE (0.2 + 0.5 * pow(sin(P_w * t), 2) * shape)
#define WALL_RATE (0.5 * P_w * sin(2 * P_w * t) * shape)
#elif defined(ALLEN_CAHN_2D)
#define FIELDS 1
#define WEIGHT P_D
#define KINETICS u[0] - u[0] * u[0] * u[0]
#elif defined(BRUSSELATOR_3D)
#define FIELDS 2
#define WEIGHT (field ? P_Dv : P_Du)
#define KINETICS P_a - (P_b + 1 - u[0] * u[1]) * u[0], (P_b - u[0] * u[1]) * u[0]
#elif defined(LAYERED_2D)
#define FIELDS 1
#define TABLE 0.1 * exp(P_c * sin(5 * (x + !axis * H[0] / 2) * (y + axis * H[1] / 2)))
#define WEIGHT table[axis][at + (step < 0 ? step : 0)]
#define KINETICS P_r * u[0] * (1 - u[0])
#elif defined(ROBERTSON)
#define FIELDS 3
#define SMALLEST 1e-3
#define WEIGHT P_D
#define SLOW (P_k1 * u[0] - P_k3 * u[1] * u[2])
#define KINETICS -SLOW, SLOW - P_k2 * u[1] * u[1], P_k2 * u[1] * u[1]
#elif defined(POROUS_2D)
#define FIELDS 1
#define WEIGHT P_D * (state[at] + state[at + step])
#define KINETICS P_r * u[0] * (1 - u[0])
#elif defined(OREGONATOR_2D)
#define FIELDS 2
#define SMALLEST 1e-2
#define WEIGHT (field ? P_Dv : P_Du)
#define INHIBITION (P_f * u[1] * (u[0] - P_q) / (u[0] + P_q))
#define KINETICS (u[0] - u[0] * u[0] - INHIBITION) / P_eps, u[0] - u[1]
#elif defined(TRANSPORT_2D)
#define FIELDS 1
#define TABLE P_w * (axis ? x : -y) * H[axis] / 2
#define WEIGHT (P_D + (step < 0 ? 1 : -1) * table[axis][at])
#define KINETICS P_r * u[0] * u[0] * (1 - u[0])
#define WALL_SHAPE 0
#elif defined(WAVE_2D)
#define FIELDS 2
#define WEIGHT (field ? P_c * P_c : 0)
#define DIFFUSED(field) 0
#define KINETICS u[1], -sin(u[0])
#define WALL_SHAPE 0
#endif

#ifndef SMALLEST  // the absolute tolerance over the relative one
#define SMALLEST 1
#endif
#ifndef TABLE
#define TABLE 0
#endif
#ifndef DIFFUSED  // the field whose differences enter the rate of this one
#define DIFFUSED(field) field
#endif
#ifndef WALL_RATE
#define WALL_VALUE 0
#define WALL_RATE 0
#endif
#ifdef WALL_SHAPE  // Dirichlet nodes stay in the state, and follow the rate of their data
#define DIRICHLET 1
#else  // insulated sides mirror their neighbours
#define DIRICHLET 0
#define WALL_SHAPE 0
#endif
