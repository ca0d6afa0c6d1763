// The hot vector operations, since packaged builds of SUNDIALS lack wide instructions.
#pragma once

#include <stdlib.h>

#include "rates.h"

#define X NV_DATA_S(x)[i]
#define Y NV_DATA_S(y)[i]
#define MAP(value) { INDEPENDENT for (int i = 0; i < SIZE; i++) NV_DATA_S(z)[i] = value; }
#define SUM(value) ({ double sum = 0; for (int i = 0; i < SIZE; i++) sum += value; sum; })
#define CASE(n) case n: MAP(({ double s = 0; UNROLLED(j, n) s += c[j] * x[j][i]; s; })) break;
static void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector z) MAP(a * X + b * Y)
static void scale(double c, N_Vector x, N_Vector z) MAP(c * X)
static void product(N_Vector x, N_Vector y, N_Vector z) MAP(X * Y)
static void quotient(N_Vector x, N_Vector y, N_Vector z) MAP(X / Y)
static void constant(double c, N_Vector z) MAP(c)
static double dot(N_Vector x, N_Vector y) { return SUM(X * Y); }
static double norm(N_Vector x, N_Vector y) { return sqrt(SUM(X * Y * X * Y) / SIZE); }

// One pass over memory. The number of terms is a constant in each case, so the pass vectorises.
static SUNErrCode combination(int terms, double *factors, N_Vector *vectors, N_Vector z) {
  enum { MOST = 8 };
  double c[MOST];
  const double *x[MOST];
  int used = 0;
  for (int k = 0; k < terms;) {
    if (k > 0) c[0] = 1, x[0] = NV_DATA_S(z), used = 1;
    for (; k < terms && used < MOST; k++)
      if (k == 0 || factors[k] != 0) c[used] = factors[k], x[used++] = NV_DATA_S(vectors[k]);
    switch (used) { CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(6) CASE(7) CASE(8) }
  }
  return 0;
}

static N_Vector aligned_clone(N_Vector x) {
  N_Vector z = N_VCloneEmpty(x);
  NV_DATA_S(z) = aligned_alloc(64, (SIZE / 8 + 1) * 64), NV_OWN_DATA_S(z) = 1;
  return z;
}

static double tolerance;
static int error_weights(N_Vector x, N_Vector z, void *) {
  MAP(1 / (tolerance * (fabs(X) + SMALLEST)))
  return 0;
}

// A vector whose clones inherit the operations above.
static N_Vector new_vector(SUNContext context) {
  N_Vector u = N_VNew_Serial(SIZE, context);
  N_Vector_Ops ops = u->ops;
  ops->nvlinearsum = linear_sum, ops->nvscale = scale, ops->nvprod = product, ops->nvdiv = quotient;
  ops->nvconst = constant, ops->nvdotprod = dot, ops->nvwrmsnorm = norm;
  ops->nvlinearcombination = combination, ops->nvclone = aligned_clone;
  return N_VClone(u);
}
