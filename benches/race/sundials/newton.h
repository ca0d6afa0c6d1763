// Cheap approximations of (I - gamma J)^-1, each applied to x in place.
#pragma once

#include <fftw3.h>
#include <string.h>

#include "rates.h"

// The kinetics of each node and the diagonal of the differences, by Gauss-Jordan elimination.
static void solve_blocks(double gamma, const double *restrict u, double *restrict x) {
  EACH_NODE({
    Block m = kinetics_jacobian(values(u, n.at));
    Values b = values(x, n.at);
    UNROLLED(j, FIELDS) UNROLLED(i, FIELDS)
    m.by[j].of[i] = (i == j) * (1 + gamma * total_weight(u, i, n)) - gamma * m.by[j].of[i];
    UNROLLED(p, FIELDS) UNROLLED(i, FIELDS) if (i != p) {
      double factor = m.by[p].of[i] / m.by[p].of[p];
      UNROLLED(j, FIELDS) m.by[j].of[i] -= factor * m.by[j].of[p];
      b.of[i] -= factor * b.of[p];
    }
    UNROLLED(f, FIELDS) x[slot(f, n.at)] = b.of[f] / m.by[f].of[f];
  })
}

// Thomas's algorithm on all lines along an axis at once. `modes` shifts the diagonal of each.
INLINE void sweep(int axis, int f, double gamma, const double *restrict u, double *restrict x,
                  const double *modes) {
  static double ratio[NODES];
  const int n = N[axis], stride = STRIDE[axis];
  const int lines = NODES / n, apart = axis == 0 ? 1 : n;  // the first axis or the last
  for (int i = 0; i < n; i++) {
    int down = i > 0 ? -stride : stride, up = i < n - 1 ? stride : -stride;
    double below = gamma * ((i > 0) + (i == n - 1)), above = gamma * ((i < n - 1) + (i == 0));
    INDEPENDENT for (int line = 0; line < lines; line++) {
      int at = i * stride + line * apart;
      double open = DIRICHLET ? inside[at] : 1;
      double lower = open * below * weight(u, f, axis, at, down);
      double upper = open * above * weight(u, f, axis, at, up);
      double shift = modes ? open * gamma * weight(u, f, axis, at, up) * modes[line] : 0;
      double pivot = 1 / (1 + shift + upper + lower * (1 - ratio[at + down]));
      ratio[at] = upper * pivot;
      x[at] = (x[at] + lower * x[at + down]) * pivot;
    }
  }
  for (int i = n - 2; i >= 0; i--) INDEPENDENT for (int line = 0; line < lines; line++) {
    int at = i * stride + line * apart;
    x[at] += ratio[at] * x[at + stride];
  }
}

// The differences in two dimensions, approximately factored into alternating directions.
static void solve_lines(double gamma, const double *u, double *x) {
  UNROLLED(f, FIELDS) {
    sweep(0, f, gamma, u, x + slot(f, 0), NULL);
    sweep(LAST, f, gamma, u, x + slot(f, 0), NULL);
  }
}

static fftw_plan plan[DIM];
static fftw_complex *extended[DIM], *spectrum[DIM];
static double modes[NODES];

// An involutory cosine or sine transform. Two lines share one complex FFT of their even or odd
// extension, which is faster than FFTW's real-to-real transforms.
INLINE void transform(int axis, double *x) {
  const int m = N[axis] - 1, stride = STRIDE[axis], lines = NODES / N[axis];
  const double scale = 1 / sqrt(2 * m), sign = DIRICHLET ? -1 : 1;
  fftw_complex *restrict in = extended[axis], *restrict out = spectrum[axis];
  for (int line = 0; line < lines; line += 2) {
    int next = line + (line + 1 < lines);
    double *a = x + line / stride * stride * N[axis] + line % stride;
    double *b = x + next / stride * stride * N[axis] + next % stride;
    for (int i = DIRICHLET; i <= m - DIRICHLET; i++)
      in[i][0] = a[i * stride], in[i][1] = b[i * stride];
    for (int i = 1; i < m; i++)
      in[2 * m - i][0] = sign * a[i * stride], in[2 * m - i][1] = sign * b[i * stride];
    fftw_execute(plan[axis]);
    INDEPENDENT for (int i = DIRICHLET; i <= m - DIRICHLET; i++) {
      a[i * stride] = sign * scale * out[i][DIRICHLET];
      b[i * stride] = scale * out[i][!DIRICHLET];
    }
  }
}

// Constant diffusion exactly: transforms along all axes but the first, and sweeps along that.
static void solve_fft(double gamma, const double *u, double *state) {
  UNROLLED(f, FIELDS) {
    double *x = state + slot(f, 0), w = gamma * weight(u, f, LAST, 0, 1);
    for (int row = N[LAST]; DIRICHLET && row < NODES - N[LAST]; row += N[LAST]) {
      x[row + 1] += w * x[row];
      x[row + N[LAST] - 2] += w * x[row + N[LAST] - 1];
    }
    UNROLLED(a, DIM) if (a > 0) transform(a, x);
    sweep(0, f, gamma, u, x, modes);
    UNROLLED(a, DIM) if (a > 0) transform(a, x);
  }
}

static void plan_transforms(void) {
  for (int a = 1; a < DIM; a++) {
    int m = N[a] - 1;
    extended[a] = fftw_alloc_complex(2 * m), spectrum[a] = fftw_alloc_complex(2 * m);
    plan[a] = fftw_plan_dft_1d(2 * m, extended[a], spectrum[a], FFTW_FORWARD, FFTW_MEASURE);
    memset(extended[a], 0, 2 * m * sizeof(fftw_complex));
    for (int line = 0; line < STRIDE[0]; line++)
      modes[line] += pow(2 * sin(M_PI * index_along(a, line) / (2 * m)) * H[0] / H[a], 2);
  }
}
