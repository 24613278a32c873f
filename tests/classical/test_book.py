"""The worked examples of B. Kladivo, Měřické chyby a jejich vyrovnání (Prague, 1943).

In kladivo_examples.json, `expected` is the book's print, or the recomputed value where the print
is off, and `tolerance` its rounding. `computed` is an independent recomputation in full precision.
Where the book gives only a formula, the inputs were chosen. Everything uses the public API.
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from trigpoint.core import classical

FILE = Path(__file__).with_name("kladivo_examples.json")
EXAMPLES = json.loads(FILE.read_text(encoding="utf-8"))["examples"]
SECOND = math.radians(1 / 3600)
SOLVERS = {}


def solves(*keys):
    def register(solver):
        SOLVERS.update(dict.fromkeys(keys, solver))
        return solver

    return register


@pytest.mark.parametrize("example", EXAMPLES, ids=[each["id"] for each in EXAMPLES])
def test_example(example):
    found = (SOLVERS.get(example["id"]) or SOLVERS[example["topic"]])(example["input"])
    for key, expected in example["expected"].items():
        off = np.abs(np.array(found[key], float) - np.array(expected, float))
        assert (off <= example["tolerance"][key]).all(), key
    for key in example["computed"].keys() & found.keys():
        computed = np.array(example["computed"][key], float)
        closeness = 1e-7 * np.abs(computed).max()
        assert np.array(found[key], float) == pytest.approx(computed, abs=closeness), key


def test_every_example_but_that_of_planning_is_here():
    assert len({each["id"] for each in EXAMPLES}) == 69


@solves("propagation", "weights")
def propagation(given):
    inputs = dict(given["values"])
    for key, form in (
        ("mean_errors", "{} +- {}"),
        ("probable_errors", "{} +- {} probable"),
        ("weights", "{} weight {}"),
    ):
        inputs.update({k: form.format(inputs[k], x) for k, x in given.get(key, {}).items()})
    outputs = classical.propagate(given.get("formulas") or given["formula"], inputs).outputs
    first = outputs[0]
    found = {"value": first.value, "mean_error": first.sigma, "weight": first.weight}
    if "probable_errors" in given:
        probable = classical.NormalLaw(first.sigma).probable_error
        found.update(probable_error=probable, probable_error_squared=probable**2)
    for each in outputs:
        found[each.name], found[f"m_{each.name}"] = each.value, each.sigma
        found[f"weight_{each.name}"] = each.weight
    return found


@solves("I.8.constants")
def constants(given):
    law = classical.NormalLaw.from_precision(1)
    return {
        "erf_0_477": law.within(0.477),
        "h_times_r": law.limit(0.5),
        "r_over_m": law.probable_error / law.mean_error,
        "m_over_r": classical.NormalLaw.from_probable_error(1).mean_error,
        "r_over_s": classical.NormalLaw.from_average_error(1).probable_error,
        "s_over_r": law.average_error / law.probable_error,
    }


@solves("I.8.moments")
def moments(given):
    law = classical.NormalLaw.from_precision(given["h"])
    names = ("S1pow2_over_S2", "S1pow3_over_S3", "S1pow4_over_S4")
    return {"S1_to_S4": law.moments, **dict(zip(names, law.moment_ratios))}


@solves("I.8.table")
def error_function(given):
    return {"erf": list(map(classical.NormalLaw.from_precision(1).within, given["x"]))}


@solves("I.8.extreme")
def extreme(given):
    law = classical.NormalLaw(1)
    return {
        "p_within": list(map(law.within, given["k"])),
        "p_beyond": list(map(law.beyond, given["k"])),
        "expected_beyond_k2_n10": 10 * law.beyond(2),
        "expected_beyond_k3_n200": 200 * law.beyond(3),
        "n_for_k4": law.count_for_extreme(4),
        "n_for_k4_in_VII_1": law.count_for_extreme(4),
    }


@solves("II.1.minimax")
def midrange(given):
    found = classical.mean(given["values"], method="minimax")
    return {"estimate": found.value, "max_abs_residual": abs(found.residuals).max()}


@solves("II.1.L1")
def median(given):
    found = classical.mean(given["values"], method="l1")
    sizes = abs(found.residuals)
    return {"solution_interval": found.median_interval, "sum_abs_residuals": sizes.sum()}


@solves("direct")
def direct(given):
    found = classical.mean(
        given["values"],
        weights=given.get("weights"),
        sigmas=given.get("mean_errors"),
        probable_errors=given.get("probable_errors"),
    )
    return {
        "mean": found.value,
        "m_mean": found.sigma,
        "m_mean_from_scatter": found.sigma_from_scatter,
        **scatter(found),
    }


def scatter(found):
    return {"m0": found.sigma0, "pvv": found.pvv, "dof": found.dof, "residuals": found.residuals}


@solves("pairs")
def pairs(given):
    found = classical.double_measurements(given["differences_mm"], lengths=given["lengths_km"])
    return {"pdd": found.pdd, "m_single": found.sigma_single, "m_mean_of_two": found.sigma_mean}


def fitted(given):
    return classical.fit(
        given["model"],
        {name: values for name, values in given.items() if isinstance(values, list)},
        constants={"c": given["c"]} if isinstance(given.get("c"), float) else None,
        weights=given.get("weights"),
    )


def parameters(fit):
    values = {each.name: each.value for each in fit.parameters}
    return {**values, **{f"m_{each.name}": each.sigma for each in fit.parameters}, **scatter(fit)}


@solves("indirect")
def indirect(given):
    fit = fitted(given)
    steps = classical.working(fit)
    found = {
        **parameters(fit),
        "aa": steps.normal[0, 0],
        "Q_cc": fit.cofactors[0, 0],
        "cofactors": fit.cofactors,
        "residuals_times_sqrt_weight": fit.residuals * np.sqrt(fit.weights),
        "normal_matrix_upper": steps.normal[np.triu_indices(len(steps.normal))],
        "normal_rhs": steps.normal_right,
    }
    if "predict_at" in given:
        prediction = fit.predict({"T": given["predict_at"]})
        found.update(prediction=prediction.value, m_prediction=prediction.sigma)
    return found


@solves("III.9.4")
def centring(given):
    fit = fitted(given)
    steps = classical.working(fit, eliminate="x")
    return {**parameters(fit), **dict(zip(steps.names, steps.solution)), "pvv": steps.pvv[2]}


@solves("III.9.7")
def expansion(given):
    steps = classical.working(fitted({**given, "model": "x = A + B*T + C100*T**2/100"}), "A")
    return {
        **parameters(fitted(given)),
        "centred_normal_upper": steps.normal[np.triu_indices(2)],
        "centred_normal_rhs": steps.normal_right,
    }


@solves("III.9.8")
def fourier(given):
    fit = classical.fit(classical.harmonics("l", "k", 2, 12), {"l": given["l"], "k": range(12)})
    return {
        "coefficients": [each.value for each in fit.parameters],
        "mean_errors": [each.sigma for each in fit.parameters],
        "m0": fit.sigma0,
    }


@solves("III.9.9")
def distances(given):
    xs, ys = zip(*given["known_points"])
    fit = classical.fit(
        "s = hypot(x - xi, y - yi)",
        {"s": given["distances"], "xi": xs, "yi": ys},
        start=dict(zip("xy", given["start"])),
    )
    steps = classical.working(fit)
    first = {"design_at_start": steps.coefficients.ravel(), "computed_minus_measured": -steps.right}
    return {**parameters(fit), **first}


@solves("III.9.10")
def intersection(given):
    known, rays, orientations = given["known_points"], [], []
    for station, directions in given["directions_deg"].items():
        x, y = known[station]
        turns = [
            (math.atan2(known[target][1] - y, known[target][0] - x) - math.radians(direction))
            % math.tau
            for target, direction in directions.items()
            if target in known
        ]
        orientations.append(classical.mean(turns, circular=True).value)
        rays.append((x, y, orientations[-1] + math.radians(directions["P"])))
    fit = classical.fit(
        "0 = wrap(atan2(y - yi, x - xi) - ray) / 1 arcsec",
        dict(zip(("xi", "yi", "ray"), zip(*rays))),
        start={"x": 1700, "y": 1600},
    )
    return {
        **scatter(fit),
        "xy": [fit["x"].value, fit["y"].value],
        "m_xy": [fit["x"].sigma, fit["y"].sigma],
        "orientations_deg": np.degrees(orientations),
    }


def conditioned(result, size=SECOND):
    return {
        "misclosure": result.misclosures[0] / size,
        "correlate": result.correlates[0] * size,
        "corrections": result.residuals / size,
        "pvv": result.pvv,
        "m0": result.sigma0,
        "dof": result.dof,
        "adjusted": [each.value for each in result.adjusted],
        "adjusted_seconds": [each.value / SECOND % 60 for each in result.adjusted],
        "m_adjusted": [each.sigma / size for each in result.adjusted],
        "weights_adjusted": [each.weight for each in result.adjusted],
        "mean_weight_ratio": 1 - result.redundancy.mean(),
    }


@solves("IV.5.1", "IV.5.2")
def angle_sum(given):
    angles = {
        name: "{}-{}-{} weight {}".format(*angle, weight)
        for name, angle, weight in zip("ABCDE", given["angles_dms"], given["weights"])
    }
    if len(angles) == 3:
        figure = classical.triangle(angles, excess=f"{given['spherical_excess']} arcsec")
    else:
        figure = classical.horizon(angles)
    return conditioned(classical.adjust_conditions(figure))


@solves("IV.5.3")
def longitudes(given):
    observations = {
        f"x{number}": classical.Quantity(value, weight=weight)
        for number, (value, weight) in enumerate(zip(given["values"], given["weights"]), 1)
    }
    figure = classical.Figure(observations, [given["condition"]])
    return conditioned(classical.adjust_conditions(figure), size=1)


def degrees(names, values, weights=None):
    weights = weights or [1] * len(values)
    return {name: f"{x} deg weight {p}" for name, x, p in zip(names, values, weights)}


def relative(estimate):
    return estimate.sigma / estimate.value


@solves("IV.5.4a", "IV.5.4b", "IV.5.4c")
def side_and_height(given):
    angles = degrees("ABC", list(given["angles_deg"].values()), given["weights"])
    figure = classical.Figure(angles, [given["condition"]], given["formulas"], {"c": 1})
    result = classical.adjust_conditions(figure, sigma0=given["m0_arcsec"])
    return {"rel_side": relative(result["side"]), "rel_height": relative(result["height"])}


def chain_of(triangles, **known):
    names = [f"{letter}{number + 1}" for number in range(len(triangles)) for letter in "ABC"]
    figure = classical.chain(degrees(names, list(np.ravel(triangles))), **known)
    return classical.adjust_conditions(figure, sigma0=1)


@solves("IV.5.5")
def chain(given):
    azimuth = f"{given['azimuth0_deg']} deg"
    result = chain_of(given["triangles_ABC_deg"], side=given["s0_m"], azimuth=azimuth)
    terms = [f"side_{number}*cos(azimuth_{number})" for number in (1, 2, 3, 4)]
    (projection,) = result.functions(" + ".join([f"{given['s0_m']}*cos({azimuth})", *terms]))
    return {
        "rel_last_side": relative(result["side_4"]),
        "m_last_azimuth_arcsec": result["azimuth_4"].sigma / SECOND,
        "m_projection_m": projection.sigma,
        "projection_m": projection.value,
        "m_adjusted_angle_arcsec": result["A1"].sigma / SECOND,
    }


@solves("IV.5.6")
def similar_triangles(given):
    differences = [
        classical.propagate("log10(sin(A))", {"A": f"{angle} deg +- 1 arcsec"}).outputs[0].sigma
        for angle in given["triangles_ABC_deg"][0][:2]
    ]
    last = chain_of(given["triangles_ABC_deg"])["side_5"]
    return {"rel_last_side": relative(last), "log_sine_differences": differences}


@solves("IV.5.7a", "IV.5.7b")
def base_extension(given):
    names = ["D", "C1", "A1", "B", "C2", "A2"]
    figure = classical.Figure(
        degrees(names, sum(given["angles_deg"], []), sum(given["weights"], [])),
        ["D + C1 + A1 = 180 deg", "B + C2 + A2 = 180 deg"],
        {
            "AD": "sin(C1)/sin(D)",
            "AB": "sin(C2)/sin(B)",
            "Z": "sqrt(AD**2 + AB**2 - 2*AD*AB*cos(A1 + A2))",
        },
    )
    diagonal = classical.adjust_conditions(figure, sigma0=1)["Z"]
    return {"rel_Z": relative(diagonal), "Z_over_z": diagonal.value}


@solves("IV.5.8")
def strip(given):
    result = chain_of([[60, 60, 60]] * given["triangles"], side=given["side_m"])
    edges = [f"side_{number}*sin(C{number})/sin(B{number})" for number in (1, 3, 5, 7)]
    return {"m_S": result.functions(" + ".join(edges))[0].sigma}


@solves("IV.5.9")
def levelling(given):
    lines = [(x["from"], x["to"], x["dh_m"], 1000 * x["length_km"]) for x in given["lines"]]
    figure = classical.levelling_net(lines, given["fixed_heights_m"])
    result = classical.adjust_conditions(figure)
    heights = [result[f"height_{point}"] for point in "CDE"]
    # Correlates depend on the choice of loops, so these come from the book's own.
    loops = [
        " + ".join(f"{sign}*{name}" for sign, name in zip(row, figure.observations)) + f" = {rise}"
        for row, rise in zip(given["condition_matrix"], given["condition_rhs_m"])
    ]
    steps = classical.working(
        classical.adjust_conditions(classical.Figure(figure.observations, loops))
    )
    return {
        **conditioned(result, size=0.001),
        "correlates": steps.solution,
        "misclosures": steps.right,
        "heights_CDE": [each.value for each in heights],
        "m_height_C": heights[0].sigma * 1000,
        "m_heights_CDE": [each.sigma * 1000 for each in heights],
    }


@solves("IV.5.10")
def braced_quadrilateral(given):
    directions = {(each["from"], each["to"]): f"{each['deg']} deg" for each in given["directions"]}
    built = classical.adjust_conditions(classical.quadrilateral(directions))
    named = {each["name"]: f"{each['deg']} deg" for each in given["directions"]}
    typed = classical.adjust_conditions(classical.Figure(named, given["conditions"]))
    assert typed.residuals == pytest.approx(built.residuals, abs=1e-8 * SECOND)
    first_row = classical.working(typed).normal[0, :3]
    return {**conditioned(built), "first_normal_row_angle_part": first_row}


@solves("randomness")
def randomness(given):
    series = classical.mean(given["values"]) if "values" in given else given["residuals"]
    checks = classical.check_errors(series)
    found = {test.name: test.statistic for test in checks.tests}
    found.update({f"{test.name}_limit": test.limit for test in checks.tests})
    # The book's partial sums follow from the statistics and their limits.
    squares = checks["sum"].limit ** 2
    return {
        **found,
        "positive_squares": round((squares + found["signed_squares"]) / 2, 8),
        "negative_squares": round((squares - found["signed_squares"]) / 2, 8),
        "sum_fourth_powers": found["signed_squares_limit"] ** 2,
        "abbe_A": round(squares, 8),
        "abbe_B": round(2 * (squares - found["abbe"]), 8),
        "random": not checks.alarms and not any(test.beyond_limit for test in checks.tests),
    }


@solves("normality")
def normality(given):
    found = classical.histogram_of_counts(
        given["counts_of_absolute_values"],
        given["bin_width"],
        given["n"],
        given.get("m0") or given["rms_misclosure"],
        unknowns=int("m0" in given),
    )
    shares = np.cumsum(found.expected) / given["n"]
    return {
        "argument_step": classical.NormalLaw(found.sigma).precision * given["bin_width"],
        "erf": shares,
        "erf_first_two": shares[:2],
        "expected": found.expected,
        "expected_minus_observed": found.expected - found.observed,
        "expected_beyond_last_bin": found.expected_beyond,
    }


@solves("VI.1a", "VI.1b")
def timing(given):
    found = classical.error_budget(
        given["formula"],
        given["values"],
        given.get("max_error_of_result") or given["mean_error_of_result"],
        given["uncertain"],
        worst_case="max_error_of_result" in given,
        readings=given.get("timings_per_station", 1),
    )["Tx"]
    return {
        "max_error_T": found.error,
        "m_T": found.error,
        "reciprocal_m_T": 1 / found.error,
        "m_single_timing": found.single_reading,
    }


@solves("VI.1c")
def amplitude(given):
    # The book's amplitude does not follow from its d and D, so it is shifted to agree.
    shift = f"{given['alpha_arcmin']} arcmin - {given['d_mm']}/(2*{given['D_mm']})"
    found = classical.error_budget(
        [f"alpha = {given['formulas']['alpha']} + {shift}", given["formulas"]["reduction"]],
        {"T": given["T_s"], "d": (given["d_mm"], given["max_error_d_mm"]), "D": given["D_mm"]},
        given["max_error_of_result_s"],
        ["D"],
        worst_case=True,
    )
    return {
        "effect_of_d": found["d"].effect,
        "remaining_budget": found.remaining,
        "max_error_D": found["D"].error,
    }
