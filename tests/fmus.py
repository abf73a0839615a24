"""Builds an FMU with PythonFMU."""

import subprocess
import sys

import pytest

SOURCE = '''
import numpy as np
from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real


class ThreeLags(Fmi2Slave):
    """gain/(1+s)^3, solved exactly. With `square`, its output is the last lag's square."""

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.u, self.y, self.x = 0.0, 0.0, np.zeros(3)
        self.gain, self.square, self.most = 1.0, 0.0, 1e9
        self.register_variable(Real("u", causality=Fmi2Causality.input))
        self.register_variable(Real("y", causality=Fmi2Causality.output))
        fixed = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed}
        for name in ("gain", "square", "most"):
            self.register_variable(Real(name, **fixed))

    def do_step(self, time, h):
        rest = self.gain * self.u
        a, b, c = self.x - rest
        self.x = rest + np.exp(-h) * np.array([a, b + a * h, c + b * h + a * h * h / 2])
        self.y = float(self.x[2] + self.square * self.x[2] ** 2)
        if self.u > self.most:
            self.y = float("nan")
        return True
'''


def third_order_fmu(folder, source=SOURCE):
    pytest.importorskip("pythonfmu")
    (folder / "three_lags.py").write_text(source)
    words = [sys.executable, "-m", "pythonfmu", "build", "-f", "three_lags.py"]
    subprocess.run(words, cwd=folder, check=True)
    return folder / "ThreeLags.fmu"
