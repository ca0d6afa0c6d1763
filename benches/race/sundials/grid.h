// The grid, which arrives as macros, and the loop over its nodes.
#pragma once

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED(i, n) _Pragma("GCC unroll 8") for (int i = 0; i < (n); i++)
#define INDEPENDENT _Pragma("GCC ivdep")

static const int N[DIM] = {SHAPE}, STRIDE[DIM] = {STRIDES};
static const double FROM[DIM] = {ORIGIN}, H[DIM] = {SPACING};
enum { LAST = DIM - 1 };

INLINE int index_along(int axis, int at) { return at / STRIDE[axis] % N[axis]; }
INLINE double position(int axis, int at) { return FROM[axis] + H[axis] * index_along(axis, at); }

// A node, and the offsets of its two neighbours along each axis. A side mirrors the inner one.
typedef struct { int at, step[DIM][2]; } Node;

INLINE Node locate(int at) {
  Node n = {.at = at};
  UNROLLED(a, DIM) {
    n.step[a][0] = index_along(a, at) > 0 ? -STRIDE[a] : STRIDE[a];
    n.step[a][1] = index_along(a, at) < N[a] - 1 ? STRIDE[a] : -STRIDE[a];
  }
  return n;
}

// Runs a statement for each Node n. The ends of a row are peeled off, so that the rest vectorises.
#define EACH_NODE(...)                                    \
  for (int row = 0; row < NODES; row += N[LAST]) {        \
    Node n = locate(row);                                 \
    { __VA_ARGS__; }                                      \
    n.step[LAST][0] = -1, n.step[LAST][1] = 1;            \
    INDEPENDENT for (int j = 1; j < N[LAST] - 1; j++) {   \
      n.at = row + j;                                     \
      { __VA_ARGS__; }                                    \
    }                                                     \
    n.at = row + N[LAST] - 1, n.step[LAST][1] = -1;       \
    { __VA_ARGS__; }                                      \
  }
