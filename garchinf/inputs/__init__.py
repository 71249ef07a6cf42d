"""Users' data and formulas, turned into clean arrays with their labels."""

from garchinf.inputs.columns import Block, read_frame
from garchinf.inputs.formula import read_formula
from garchinf.inputs.future import future_regressors
from garchinf.inputs.later import appended, replaced
from garchinf.inputs.returns import log_returns
from garchinf.inputs.sample import Sample, read_sample
from garchinf.inputs.screening import screen, screen_appended

__all__ = [
    "Block",
    "Sample",
    "appended",
    "future_regressors",
    "log_returns",
    "read_formula",
    "read_frame",
    "read_sample",
    "replaced",
    "screen",
    "screen_appended",
]
