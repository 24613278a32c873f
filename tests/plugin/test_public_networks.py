"""The public networks, imported as layers and adjusted through Processing."""

import json
import math
import runpy

import numpy as np
import pytest
from support.layers import records
from support.shared import SHARED, needs_shared, public_networks

pytestmark = needs_shared


def adjusted(run, path, folder):
    layers = run("importgama", INPUT=str(path), OUTPUT=str(folder / f"{path.stem}.gpkg"))
    return layers, run("adjust", POINTS=layers["POINTS"], OBSERVATIONS=layers["OBSERVATIONS"])


def differences(outputs, name):
    result = {
        "summary": {key: outputs[key.upper()] for key in ("dof", "defect", "vtpv")},
        "points": records(outputs["OUTPUT_POINTS"]),
        "observations": records(outputs["OUTPUT_OBSERVATIONS"]),
    }
    compare = runpy.run_path(str(SHARED / "networks" / "check.py"))["differences"]
    return list(compare(result, expected(name)))


def expected(name):
    return json.loads((SHARED / "networks" / "expected" / f"{name}.json").read_text())


def assert_drawn_as(outline, point):
    """Judge the polygon by its vertices alone, against the reference."""
    offsets = 1000 * (np.array([[v.x(), v.y()] for v in outline.vertices()]))
    offsets -= offsets[:-1].mean(axis=0)
    centre = outline.boundingBox().center()
    assert (centre.x(), centre.y()) == pytest.approx((point["east"], point["north"]), abs=5e-5)
    radii = np.hypot(*offsets.T)
    assert radii.max() == pytest.approx(point["ellipse_a"], rel=0.003, abs=0.005)
    assert radii.min() == pytest.approx(
        point["ellipse_b"], rel=0.003, abs=0.005 + radii.max() / 1e3
    )
    if point["ellipse_a"] > 1.05 * point["ellipse_b"] + 0.05:
        azimuth = math.degrees(math.atan2(*offsets[radii.argmax()]))
        assert abs((azimuth - point["ellipse_azimuth"] + 90) % 180 - 90) < 0.3


@pytest.mark.parametrize("path", public_networks(), ids=lambda path: path.stem)
def test_layers_give_the_expected_figures(run, path, tmp_path):
    _, outputs = adjusted(run, path, tmp_path)
    assert differences(outputs, path.stem) == []

    outlines = {each["id"]: each.geometry() for each in outputs["OUTPUT_ELLIPSES"].getFeatures()}
    for point in expected(path.stem)["points"]:
        if point.get("ellipse_a", 0) > 0.005:
            assert outlines[point["id"]].isGeosValid()
            assert_drawn_as(outlines[point["id"]], point)
    assert not outputs["OUTPUT_POINTS"].crs().isValid()
