// The race problems for SUNDIALS, with fused, matrix-free stencils and preconditioners.
//
//     peer SOLVER TOLERANCE LIMIT FILE_IN FILE_OUT
//
// sundials_peer.py compiles this for each problem, with its grid and its parameters as macros.
// The files hold raw doubles: all fields at the start, and the first at the end. The program prints
// its CPU seconds and its counts, and is killed after LIMIT seconds of CPU time. The solvers:
//
//     cvode-band                  BDF with a banded LU, on a line
//     cvode-gmres, cvode-cg       BDF with a Krylov solver; add -blocks or -lines to precondition
//     cvode-fft, -blocks, -lines  BDF with that approximation as Newton's matrix
//     cvode-adams                 Adams with a fixed-point iteration
//     imex4-fft, imex5-fft        Additive Runge-Kutta, implicit in constant diffusion
//     rkc, rkl                    Stabilised explicit methods of order 2
//     erk3 to erk8                Explicit Runge-Kutta

#include <arkode/arkode_arkstep.h>
#include <arkode/arkode_erkstep.h>
#include <arkode/arkode_lsrkstep.h>
#include <cvode/cvode.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_pcg.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>
#include <sys/time.h>
#include <time.h>

#include "newton.h"
#include "rates.h"
#include "vectors.h"

static const char *solver;
static void *memory;
static long solves;
static void (*approximate)(double gamma, const double *u, double *x);

static int has(const char *word) { return strstr(solver, word) != NULL; }

static int precondition(double, N_Vector u, N_Vector, N_Vector b, N_Vector x, double gamma, double,
                        int, void *) {
  scale(1, b, x);
  approximate(gamma, NV_DATA_S(u), NV_DATA_S(x));
  solves++;
  return 0;
}

// The stand-in as Newton's matrix itself, with no Krylov iteration around it.
static int solve_directly(SUNLinearSolver, SUNMatrix, N_Vector x, N_Vector b, double) {
  double gamma;
  N_Vector u;
  if (has("cvode")) CVodeGetCurrentGamma(memory, &gamma), CVodeGetCurrentState(memory, &u);
  else ARKodeGetCurrentGamma(memory, &gamma), ARKodeGetCurrentState(memory, &u);
  return precondition(0, u, NULL, b, x, gamma, 0, 0, NULL);
}

static SUNLinearSolver_Type embedded(SUNLinearSolver) { return SUNLINEARSOLVER_MATRIX_EMBEDDED; }

static SUNLinearSolver direct(SUNContext context) {
  SUNLinearSolver linear = SUNLinSolNewEmpty(context);
  linear->ops->gettype = embedded, linear->ops->solve = solve_directly;
  return linear;
}

static int run_cvode(N_Vector u, SUNContext context, long *steps) {
  memory = CVodeCreate(has("adams") ? CV_ADAMS : CV_BDF, context);
  CVodeInit(memory, whole_rate, 0, u);
  CVodeWFtolerances(memory, error_weights);
  CVodeSetMaxNumSteps(memory, -1);
  if (has("adams")) {
    CVodeSetNonlinearSolver(memory, SUNNonlinSol_FixedPoint(u, 0, context));
  } else if (has("band")) {
    SUNMatrix band = SUNBandMatrix(SIZE, FIELDS, FIELDS, context);
    CVodeSetLinearSolver(memory, SUNLinSol_Band(u, band, context), band);
  } else if (has("gmres") || has("cg")) {
    int side = approximate ? SUN_PREC_RIGHT : SUN_PREC_NONE;
    CVodeSetLinearSolver(memory, has("gmres") ? SUNLinSol_SPGMR(u, side, 20, context)
                                              : SUNLinSol_PCG(u, side, 100, context), NULL);
    if (approximate) CVodeSetPreconditioner(memory, NULL, precondition);
  } else {
    CVodeSetLinearSolver(memory, direct(context), NULL);
  }
  double t;
  int flag = CVode(memory, END, u, &t, CV_NORMAL);
  CVodeGetNumSteps(memory, steps);
  return flag;
}

static int run_arkode(N_Vector u, SUNContext context, long *steps) {
  if (has("imex")) {
    memory = ARKStepCreate(reaction_rate, diffusion_rate, 0, u, context);
    ARKodeSetLinearSolver(memory, direct(context), NULL);
    ARKodeSetLinear(memory, 0);
    ARKodeSetDeduceImplicitRhs(memory, 1);
  } else if (has("erk")) {
    memory = ERKStepCreate(whole_rate, 0, u, context);
  } else {
    memory = LSRKStepCreateSTS(whole_rate, 0, u, context);
    LSRKStepSetSTSMethod(memory, has("rkc") ? ARKODE_LSRK_RKC_2 : ARKODE_LSRK_RKL_2);
    LSRKStepSetDomEigFn(memory, spectral_radius);
    LSRKStepSetDomEigFrequency(memory, 5);
    LSRKStepSetMaxNumStages(memory, 1000);
  }
  if (has("imex") || has("erk")) ARKodeSetOrder(memory, atoi(strpbrk(solver, "23456789")));
  ARKodeWFtolerances(memory, error_weights);
  ARKodeSetInterpolantType(memory, ARK_INTERP_NONE);
  ARKodeSetMaxNumSteps(memory, -1);
  ARKodeSetStopTime(memory, END);
  double t;
  int flag = ARKodeEvolve(memory, END, u, &t, ARK_NORMAL);
  ARKodeGetNumSteps(memory, steps);
  return flag;
}

// The thread's clock, since that of the process only moves by ticks while a timer runs on it.
static double cpu_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

int main(int count, char **arguments) {
  if (count != 6) return fputs("peer SOLVER TOLERANCE LIMIT FILE_IN FILE_OUT\n", stderr), 2;
  solver = arguments[1], tolerance = atof(arguments[2]);
  if (has("blocks")) approximate = solve_blocks;
  if (has("lines")) approximate = solve_lines;
  if (has("fft")) approximate = solve_fft, plan_transforms();

  SUNContext context;
  SUNContext_Create(SUN_COMM_NULL, &context);
  SUNContext_SetProfiler(context, NULL);
  N_Vector u = new_vector(context);

  static double file[FIELDS][NODES];
  FILE *in = fopen(arguments[4], "rb"), *out = fopen(arguments[5], "wb");
  if (!in || !out || fread(file, sizeof file, 1, in) != 1) return perror("peer"), 2;
  for (int f = 0; f < FIELDS; f++)
    for (int at = 0; at < NODES; at++) NV_DATA_S(u)[slot(f, at)] = file[f][at];
  lay_out(NV_DATA_S(u));

  long limit = 1e6 * atof(arguments[3]) + 1, steps;
  setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {limit / 1000000, limit % 1000000}}, NULL);
  double start = cpu_seconds();
  if ((has("cvode") ? run_cvode : run_arkode)(u, context, &steps) < 0) return 1;
  double seconds = cpu_seconds() - start;

  printf("{\"seconds\": %g, \"steps\": %ld, \"evaluations\": %ld, \"solves\": %ld}\n", seconds,
         steps, evaluations, solves);
  for (int at = 0; at < NODES; at++) file[0][at] = NV_DATA_S(u)[slot(0, at)];
  return fwrite(file[0], sizeof file[0], 1, out) != 1 || fclose(out);
}
