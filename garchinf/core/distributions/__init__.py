"""Distributions of the innovations, one module each."""

from garchinf.core.distributions.base import Distribution
from garchinf.core.distributions.ged import GED
from garchinf.core.distributions.normal import NORMAL
from garchinf.core.distributions.skewt import SKEWT
from garchinf.core.distributions.student import STUDENT

DISTRIBUTIONS: dict[str, Distribution] = {law.name: law for law in (NORMAL, STUDENT, SKEWT, GED)}
