"""Everything that reads a series, behind one call."""

import numpy as np
import pytest

import garchinf as gi

MODELS = ["GARCH", "HeteroskedasticAR", "SemiparametricARCH"]
every_model = pytest.mark.parametrize("kind", MODELS)


def build(kind, *data, **options):
    return getattr(gi, kind)(*data, **options)


def from_formula(kind, formula, data, **options):
    return getattr(gi, kind).from_formula(formula, data, **options)


def assert_same_fit(model, reference, rtol=1e-9):
    found, expected = model.fit(), reference.fit()
    assert found.nobs == expected.nobs
    np.testing.assert_allclose(found.params, expected.params, rtol=rtol)
    np.testing.assert_allclose(found.bse, expected.bse, rtol=100 * rtol)
    return found


def notes(results):
    return " ".join(results.summary().notes)


def noise(like, columns=("x", "z"), seed=1):
    """Regressors on the index of a series."""
    values = np.random.default_rng(seed).standard_normal((len(like), len(columns)))
    return like.to_frame().iloc[:, :0].assign(**dict(zip(columns, values.T, strict=True)))
