"""The solvers' speed beside their peers. Run `python -m benchmarks.solvers`."""

import importlib.metadata
import importlib.util
import os
import platform
import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads would count as processor time

import numpy as np
import sympy as sp
from scipy.integrate import odeint, solve_ivp

import hivbook as hb

RTOL, ATOL = 1e-8, 1e-10
RUNS, SAMPLE, REPEATS = 2000, 100, 5
ERROR_LIMIT = 1e-6
METHOD = f"""\
Times are processor time: the least of up to {REPEATS} warm repeats, with the contenders taking
turns. Solves use rtol {RTOL:g}, atol {ATOL:g} and 201 output times, to t = 200 (`treatment`) or
10,000 (`needles`). The baseline is a hand-written `odeint` call. Sweeps vary every parameter by up
to 20%; `odeint` and libRoadRunner solve the first {SAMPLE} sets. An error is the largest gap from
a hand-written solve at rtol 1e-12, over the compartment's peak; above {ERROR_LIMIT:g} the row
fails. Stochastic runs are of `treatment` with 100 times the people. rebop's compiled core makes
as many runs, counted at hivbook's number of events; the row fails if a final mean differs by
4 standard errors. Ten times the stochastic runs are tried with 3 times the people.
Memory is the peak that `tracemalloc` sees; the constant allowed is 32 MB."""

Row = tuple[str, str, str, str, str]


def treatment(*p: float) -> Callable[[np.ndarray, float], list[float]]:
    Lambda, beta, gamma1, gamma2, psi1, psi2, psi3, delta1, delta2, mu = p

    def rhs(y: np.ndarray, t: float) -> list[float]:
        S, I1, I2, A, T = y.tolist()
        new = beta * S * I1
        return [
            Lambda - new - mu * S,
            new - (gamma1 + psi1 + mu) * I1,
            gamma1 * I1 - (gamma2 + psi2 + mu) * I2,
            gamma2 * I2 - (psi3 + mu + delta1) * A,
            psi1 * I1 + psi2 * I2 + psi3 * A - (mu + delta2) * T,
        ]

    return rhs


def needles(*p: float) -> Callable[[np.ndarray, float], list[float]]:
    B, mu, alpha, beta, theta, gamma, f, p_j, p_h, rho, omega = p

    def rhs(y: np.ndarray, t: float) -> list[float]:
        S, E, I, A, Js, Ji = y.tolist()
        new, contaminated = f * p_j * S * Ji / (Js + Ji), f * p_h * I * Js / (Js + Ji)
        return [
            B - new - mu * S,
            new - (alpha + mu) * E,
            alpha * E - (beta + mu) * I,
            beta * I - (mu + gamma) * A,
            rho * f * (S + E + (1 - omega) * I) - contaminated - theta * Js,
            omega * rho * f * I + contaminated - theta * Ji,
        ]

    return rhs


def race(repeats: int = REPEATS, **work: Callable[[], Any]) -> tuple[dict, dict]:
    """Each contender's least time, and its result."""
    best, results = dict.fromkeys(work, np.inf), {}
    for _ in range(repeats):
        for name, call in work.items():
            start = time.process_time()
            results[name] = call()
            best[name] = min(best[name], time.process_time() - start)
    return best, results


def row(work: str, target: str, measured: str, fast: bool, check: str, right: bool) -> Row:
    return work, target, measured, check, "WRONG" if not right else "met" if fast else "MISSED"


def skipped(work: str, target: str, *modules: str) -> Row | None:
    missing = ", ".join(name for name in modules if not importlib.util.find_spec(name))
    reason = f'skipped: no {missing}; `pip install -e ".[bench]"`'
    return (work, target, "", "", reason) if missing else None


def draw(model: hb.Model, count: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    return {name: p * rng.uniform(0.8, 1.2, count) for name, p in model.parameters.items()}


def roadrunner_solver(model: hb.Model, t: np.ndarray) -> Callable[[list[float]], np.ndarray]:
    import antimony
    import roadrunner

    values = {**model.initial, **model.parameters}
    safe = {sp.Symbol(name): sp.Symbol(f"v_{name}") for name in values}
    lines = [f"v_{name}' = {rhs.xreplace(safe)}" for name, rhs in model.equations.items()]
    lines += [f"v_{name} = {value!r}" for name, value in values.items()]
    if antimony.loadAntimonyString("\n".join(lines).replace("**", "^")) < 0:
        raise RuntimeError(antimony.getLastError())
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = RTOL, ATOL
    runner.timeCourseSelections = [f"v_{name}" for name in model.compartments]
    ids = list(runner.model.getGlobalParameterIds())
    positions = np.array([ids.index(f"v_{name}") for name in values], dtype=np.int32)
    start = list(model.initial.values())

    def solve(p: list[float]) -> np.ndarray:
        runner.model.setGlobalParameterValues(positions, np.array(start + p))
        return np.array(runner.simulate(t[0], t[-1], len(t))).T

    return solve


def deterministic(by_hand: Callable[..., Any], end: float) -> Iterator[Row]:
    name = by_hand.__name__
    model, t = getattr(hb.models, name), np.linspace(0, end, 201)
    start, own = list(model.initial.values()), list(model.parameters.values())
    values = draw(model, RUNS)
    sets = np.column_stack(list(values.values()))[:SAMPLE].tolist()

    def baseline(p: list[float]) -> np.ndarray:
        return odeint(by_hand(*p), start, t, rtol=RTOL, atol=ATOL).T

    def exact(p: list[float]) -> np.ndarray:
        rhs = by_hand(*p)
        tight = {"method": "LSODA", "t_eval": t, "rtol": 1e-12, "atol": 1e-14}
        return solve_ivp(lambda time, y: rhs(y, time), (0, end), start, **tight).y

    def error(found: Any, truth: np.ndarray) -> float:
        return (np.abs(found - truth).max(axis=-1) / truth.max(axis=-1)).max()

    best, got = race(
        100 * REPEATS, ours=lambda: hb.simulate(model, t), odeint=lambda: baseline(own)
    )
    ratio, truth = best["ours"] / best["odeint"], exact(own)
    ours, theirs = error(got["ours"].states, truth), error(got["odeint"], truth)
    yield row(
        f"One warm `simulate`, `{name}`",
        "≤ 1.3 × `odeint`",
        f"{ratio:.2f} × ({1e3 * best['ours']:.2f} ms)",
        ratio <= 1.3,
        f"error {ours:.0e}; `odeint` {theirs:.0e}",
        ours < ERROR_LIMIT,
    )

    work, target = f"`sweep`, {RUNS:,} sets, `{name}`, per solve", "< 1 × libRoadRunner"
    contenders = {
        "ours": lambda: hb.sweep(model, values, t, progress=False),
        "odeint": lambda: [baseline(p) for p in sets],
    }
    if not (skip := skipped(work, target, "roadrunner", "antimony")):
        solve = roadrunner_solver(model, t)
        contenders["peer"] = lambda: [solve(p) for p in sets]
    best, got = race(**contenders)
    truth, each = np.array([exact(p) for p in sets]), best["ours"] / RUNS
    ours = error(got["ours"].states[:, :SAMPLE].swapaxes(0, 1), truth)
    right = ours < ERROR_LIMIT and got["ours"].finished.all()
    ratio = each / (best["odeint"] / SAMPLE)
    check = f"error {ours:.0e}; `odeint` {error(got['odeint'], truth):.0e}"
    measured = f"{ratio:.3f} × ({1e3 * each:.3f} ms)"
    if name == "treatment":
        yield row(work, "≤ 0.15 × `odeint`", measured, ratio <= 0.15, check, right)
    else:
        yield work, "none; beside `odeint`", measured, check, "" if right else "WRONG"
    if skip:
        yield skip
        return
    ratio, theirs = each / (best["peer"] / SAMPLE), error(got["peer"], truth)
    check = f"error {ours:.0e}; libRoadRunner {theirs:.0e}"
    yield row(work, target, f"{ratio:.2f} ×", ratio < 1, check, right and theirs < ERROR_LIMIT)


def scaled(factor: int) -> hb.Model:
    """`treatment` with `factor` times as many people."""
    model = hb.models.treatment
    return model.with_values(
        {name: factor * value for name, value in model.initial.items()},
        Lambda=model.parameters["Lambda"] * factor,
        beta=model.parameters["beta"] / factor,
    )


def gap(a: np.ndarray, b: np.ndarray) -> float:
    """The largest difference between the rows' means, in standard errors."""
    spread = np.sqrt(sum(x.var(axis=1, ddof=1) / x.shape[1] for x in (a, b)))
    return (np.abs(a.mean(axis=1) - b.mean(axis=1)) / spread).max()


def beside_rebop() -> Row:
    work, target = f"`stochastic`, {RUNS:,} runs", "≥ 1.5 × rebop's events a second"
    if skip := skipped(work, target, "rebop"):
        return skip
    import rebop

    model, t, peer = scaled(100), np.linspace(0, 200, 201), rebop.Gillespie()
    for flow in model.flows:  # all follow mass action, which is rebop's fast path
        rate = flow.rate.subs({sp.Symbol(name): p for name, p in model.parameters.items()})
        before = sorted(map(str, rate.free_symbols))
        after = [name for name in [*before, flow.target] if name and name != flow.source]
        peer.add_reaction(float(rate.as_coeff_Mul()[0]), before, after)
    core = peer.gillespie  # `peer.run` would add the time to build an xarray
    core.set_init({name: int(value) for name, value in model.initial.items()})
    best, got = race(
        3,
        ours=lambda: hb.stochastic(model, t, runs=RUNS, seed=0, progress=False),
        peer=lambda: [core.run(200, 200, params={}, seed=i)[1] for i in range(RUNS)],
    )
    ours, theirs = (got["ours"].events.sum() / best[name] for name in ("ours", "peer"))
    final = np.array([[run[name][-1] for run in got["peer"]] for name in model.compartments])
    z = gap(got["ours"].states[:, :, -1], final)
    measured = f"{ours / theirs:.2f} × ({ours / 1e6:.1f} and {theirs / 1e6:.1f} million)"
    return row(work, target, measured, ours >= 1.5 * theirs, f"means {z:.1f} s.e. apart", z < 4)


def scaling(name: str, call: Callable[[int], hb.Runs]) -> Iterator[Row]:
    best, got = race(3, few=lambda: call(RUNS), many=lambda: call(10 * RUNS))
    ratio, z = best["many"] / best["few"], gap(*(r.states[:, :, -1] for r in got.values()))
    work, check = f"`{name}`, {10 * RUNS:,} runs", f"means {z:.1f} s.e. from {RUNS:,} runs'"
    yield row(work, f"≤ 12 × the time of {RUNS:,}", f"{ratio:.1f} ×", ratio <= 12, check, z < 4)
    got.clear()
    tracemalloc.start()
    runs = call(10 * RUNS)
    peak, size = tracemalloc.get_traced_memory()[1] / 1e6, runs.states.nbytes / 1e6
    tracemalloc.stop()
    measured, check = f"{peak:.0f} MB for {size:.0f} MB", f"{runs.finished.sum():,} finished"
    target = "memory ≤ 2 × the result + a constant"
    yield row(work, target, measured, peak <= 2 * size + 32, check, runs.finished.all())


def rows() -> Iterator[Row]:
    yield from deterministic(treatment, 200)
    yield from deterministic(needles, 10_000)
    yield beside_rebop()
    model, t = hb.models.treatment, np.linspace(0, 200, 201)
    yield from scaling("sweep", lambda n: hb.sweep(model, draw(model, n), t, progress=False))
    yield from scaling(
        "stochastic", lambda n: hb.stochastic(scaled(3), t, runs=n, seed=n, progress=False)
    )


def main() -> None:
    """Print the table. A wrong answer is an error; a missed target is only reported."""
    installed = {d.name.lower(): d.version for d in importlib.metadata.distributions()}
    names = ("numpy", "scipy", "libroadrunner", "rebop")
    versions = ", ".join(f"{name} {installed[name]}" for name in names if name in installed)
    print(METHOD)
    print(f"\nPython {platform.python_version()} on {platform.machine()}; {versions}.\n")
    print("| Work | Target | Measured | Accuracy | Verdict |\n|---|---|---|---|---|")
    wrong = False
    for cells in rows():
        print(f"| {' | '.join(cells)} |", flush=True)
        wrong |= cells[-1] == "WRONG"
    raise SystemExit(wrong)


if __name__ == "__main__":
    main()
