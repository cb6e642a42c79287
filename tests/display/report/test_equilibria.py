import numpy as np
import pytest
from scipy.linalg import block_diag

import turingbook as tb
from turingbook.display.report.equilibria import equilibrium_type


def turning(real):
    return [[real, -2], [2, real]]


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [
        ([-1], "stable node"),
        ([3], "unstable node"),
        ([0], "degenerate"),
        ([-1, -1e-9], "stable node"),
        ([[[-1, 1], [0, -1]]], "stable node"),
        ([[[1, 1, 0], [0, 1, 1], [0, 0, 1]]], "unstable node"),
        ([1, -2], "saddle"),
        ([turning(-1e-6)], "stable focus"),
        ([turning(30)], "unstable focus"),
        ([turning(0)], "centre"),
        ([0, -1], "degenerate"),
        ([[[0, 1], [0, 0]]], "degenerate"),
        ([0, 1], "unstable, with a zero eigenvalue"),
        ([turning(-1), -3], "stable focus-node"),
        ([turning(1), -3], "saddle-focus"),
        ([turning(0), -3], "centre in some directions and attracting in the others"),
        ([turning(0), 3], "unstable, with an imaginary pair"),
        ([turning(-1), turning(-2)], "stable focus"),
        ([1, 2, -3, -4, -5], "saddle"),
    ],
)
def test_a_normal_form_keeps_its_type_in_other_coordinates_and_units(blocks, expected):
    normal_form = block_diag(*blocks).astype(float)
    random = np.random.default_rng(0)
    for unit in (1e-8, 1, 1e8):
        basis, _ = np.linalg.qr(random.normal(size=normal_form.shape))
        name = equilibrium_type(unit * basis @ normal_form @ basis.T)
        assert name.removesuffix(", so linear theory does not decide") == expected


def test_each_equilibrium_has_its_eigenvalues_and_type():
    """At (1, 1) the trace is -1/2 and the determinant 1/2."""
    model = tb.Model({"u": "u*(1 - u/2 - v/2) + d*laplace(u)", "v": "v*(u - 1)"}, {"d": 1})
    text = " ".join(str(tb.report(model, "d", (1, 2))).split())
    assert "(0, 0) 1, -1 saddle unstable" in text
    assert "(2, 0) 1, -1 saddle unstable" in text
    assert f"(1, 1) -0.25 +/- {7**0.5 / 4:.4g} i stable focus stable" in text
