"""Gray-Scott by exponax, with the scheme, the grid and the step that phistep uses."""

import exponax
import jax
import numpy as np

from measure import Problem, Run, best_of_three


def gray_scott(problem: Problem) -> Run:
    """A run that is timed by the wall clock, without compilation."""
    jax.config.update("jax_enable_x64", True)
    rates, span, cells = problem["parameters"], problem["time"], problem["domain"]["x"]["cells"]
    x, y = np.indices((cells, cells)) / cells
    substrate = 1 - 0.5 * np.exp(-200 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))
    catalyst = 0.4 * np.exp(-200 * ((x - 0.52) ** 2 + 2 * (y - 0.5) ** 2))
    state = np.array([substrate, catalyst])
    step = exponax.stepper.reaction.GrayScott(
        num_spatial_dims=2,
        domain_extent=1.0,
        num_points=cells,
        dt=span["step"],
        diffusivity_1=rates["Du"],
        diffusivity_2=rates["Dv"],
        feed_rate=rates["F"],
        kill_rate=rates["k"],
        order=4,
        dealiasing_fraction=2.0,  # Keeps every mode.
    )
    whole_run = jax.jit(exponax.repeat(step, round(span["end"] / span["step"])))
    field = np.asarray(whole_run(state)[0]).ravel()
    seconds = best_of_three(lambda: whole_run(state).block_until_ready())
    return Run(field, seconds, "exponax, ETDRK4")
