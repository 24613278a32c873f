"""Reading NIST's Statistical Reference Datasets for regression."""

import re
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Dataset:
    columns: dict
    starts: list  # empty for a linear set
    certified: dict  # name -> (value, sigma)
    sigma0: float


def read_dataset(path):
    lines = path.read_text().splitlines()
    last_heading = max(row for row, line in enumerate(lines) if line.startswith("Data:"))
    data = np.array([line.split() for line in lines[last_heading + 1 :] if line.strip()], float)
    rows = {
        match[1].lower(): [float(word) for word in match[2].split()]
        for line in lines[:last_heading]
        if (match := re.fullmatch(r"\s*([bB]\d+)\s*=?((?:\s+[-\d.E+]+){2,4})\s*", line))
    }
    starts = [
        {name: row[number] for name, row in rows.items()} for number in range(len(rows["b1"]) - 2)
    ]
    sigma0 = re.search(r"Residual\s+Standard Deviation:?\s+(\S+)", "\n".join(lines))[1]
    return Dataset(
        dict(zip(lines[last_heading].split()[1:], data.T)),
        starts,
        {name: tuple(row[-2:]) for name, row in rows.items()},
        float(sigma0),
    )
