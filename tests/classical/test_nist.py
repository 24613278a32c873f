"""`trigpoint fit` against the certified values of NIST's Statistical Reference Datasets."""

import json

import pytest
from support.command import trigpoint
from support.nist import read_dataset
from support.shared import SHARED, needs_shared

MODELS = {
    "Norris": "y = b0 + b1*x",
    "Pontius": "y = b0 + b1*x + b2*x**2",
    "Longley": "y = b0 + b1*x1 + b2*x2 + b3*x3 + b4*x4 + b5*x5 + b6*x6",
    "Wampler1": "y = b0 + b1*x + b2*x**2 + b3*x**3 + b4*x**4 + b5*x**5",
    "Misra1a": "y = b1*(1 - exp(-b2*x))",
    "Thurber": "y = (b1 + b2*x + b3*x**2 + b4*x**3)/(1 + b5*x + b6*x**2 + b7*x**3)",
}


@needs_shared
@pytest.mark.parametrize("name", MODELS)
def test_nine_digits_from_every_start(name, tmp_path):
    dataset = read_dataset(SHARED / "nist" / f"{name}.dat")
    rows = [dataset.columns, *zip(*dataset.columns.values())]
    (tmp_path / "data.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    for start in dataset.starts or [{}]:
        flags = ["--start", *(f"{key}={value}" for key, value in start.items())] if start else []
        run = trigpoint(
            "fit", tmp_path / "data.csv", "--model", MODELS[name], *flags, "--json", "-"
        )
        result = json.loads(run.out)
        assert [each["name"] for each in result["parameters"]] == list(dataset.certified)
        for each in result["parameters"]:
            value, sigma = dataset.certified[each["name"]]
            assert each["value"] == pytest.approx(value, rel=1e-9, abs=0)
            assert each["sigma"] == pytest.approx(sigma, rel=1e-9, abs=0 if sigma else 1e-9)
        assert result["sigma0"] == pytest.approx(dataset.sigma0, rel=1e-9)
