// The semi-discrete system, as fused and matrix-free stencils.
#pragma once

#include <math.h>
#include <nvector/nvector_serial.h>

#include "grid.h"
#include "problems.h"

enum { SIZE = FIELDS * NODES, DIFFUSION = 1, REACTION = 2 };
static double table[DIM][NODES];  // a coefficient along each axis, where it varies in space
static int walls, wall[NODES];
static double wall_shape[NODES], inside[NODES];
static long evaluations;

// On a line the fields of a node lie together, which makes the Jacobian a narrow band.
INLINE int slot(int field, int at) { return DIM == 1 ? at * FIELDS + field : field * NODES + at; }

INLINE double weight(const double *state, int field, int axis, int at, int step) {
  return (WEIGHT) * (1 / (H[axis] * H[axis]));
}

typedef struct { double of[FIELDS]; } Values;
typedef struct { Values by[FIELDS]; } Block;

INLINE Values values(const double *state, int at) {
  Values u;
  UNROLLED(f, FIELDS) u.of[f] = state[slot(f, at)];
  return u;
}

INLINE Values kinetics(Values here) {
  const double *u = here.of;
  return (Values){{KINETICS}};
}

INLINE Block kinetics_jacobian(Values u) {
  Block jacobian;
  Values base = kinetics(u);
  UNROLLED(j, FIELDS) {
    Values moved = u;
    moved.of[j] += 1e-8;
    moved = kinetics(moved);
    UNROLLED(i, FIELDS) jacobian.by[j].of[i] = (moved.of[i] - base.of[i]) * 1e8;
  }
  return jacobian;
}

INLINE double differences(const double *u, int f, Node n) {
  double sum = 0, here = u[slot(DIFFUSED(f), n.at)];
  UNROLLED(a, DIM) UNROLLED(s, 2) {
    int step = n.step[a][s];
    sum += weight(u, f, a, n.at, step) * (u[slot(DIFFUSED(f), n.at + step)] - here);
  }
  return sum;
}

INLINE double total_weight(const double *u, int f, Node n) {
  double sum = 0;
  UNROLLED(a, DIM) UNROLLED(s, 2) sum += weight(u, f, a, n.at, n.step[a][s]);
  return sum;
}

INLINE int rate(int parts, double t, const double *restrict u, double *restrict out) {
  evaluations += parts != DIFFUSION;
  EACH_NODE({
    Values local = parts & REACTION ? kinetics(values(u, n.at)) : (Values){{0}};
    UNROLLED(f, FIELDS)
    out[slot(f, n.at)] = local.of[f] + (parts & DIFFUSION ? differences(u, f, n) : 0);
  })
  // A split keeps the kinetics on the wall too, or it would lose order there.
  for (int i = 0; i < walls && parts & DIFFUSION; i++) {
    double shape = wall_shape[i];
    Values local = parts & REACTION ? (Values){{0}} : kinetics((Values){{WALL_VALUE}});
    UNROLLED(f, FIELDS) out[slot(f, wall[i])] = WALL_RATE - local.of[f];
  }
  return 0;
}

#define RATE(name, parts)                                       \
  static int name(double t, N_Vector u, N_Vector out, void *) { \
    return rate(parts, t, NV_DATA_S(u), NV_DATA_S(out));        \
  }
RATE(whole_rate, DIFFUSION | REACTION)
RATE(diffusion_rate, DIFFUSION)
RATE(reaction_rate, REACTION)

// Gershgorin's bound for the differences, plus the fastest decay of the kinetics.
static int spectral_radius(double, N_Vector y, N_Vector, double *re, double *im, void *, N_Vector,
                           N_Vector, N_Vector) {
  const double *u = NV_DATA_S(y);
  double radius = 0;
  EACH_NODE({
    Block jacobian = kinetics_jacobian(values(u, n.at));
    UNROLLED(f, FIELDS) radius = fmax(radius, 2 * total_weight(u, f, n) - jacobian.by[f].of[f]);
  })
  *re = -radius, *im = 0;
  return 0;
}

// Fills the tables, and puts the Dirichlet data into the state.
static void lay_out(double *state) {
  for (int at = 0; at < NODES; at++) {
    double x = position(0, at), y = position(LAST, at), t = 0, shape;
    int on_side = 0;
    for (int axis = 0; axis < DIM; axis++) {
      table[axis][at] = TABLE;
      on_side |= index_along(axis, at) % (N[axis] - 1) == 0;
    }
    inside[at] = !on_side;
    if (DIRICHLET && on_side) {
      wall_shape[walls] = shape = WALL_SHAPE, wall[walls++] = at;
      for (int f = 0; f < FIELDS; f++) state[slot(f, at)] = WALL_VALUE;
    }
  }
}
