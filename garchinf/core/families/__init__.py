"""Variance families, one module each."""

from garchinf.core.families.agarch import AGARCH
from garchinf.core.families.aparch import APARCH
from garchinf.core.families.base import Family
from garchinf.core.families.egarch import EGARCH
from garchinf.core.families.garch import GARCH
from garchinf.core.families.gjr import GJR
from garchinf.core.families.igarch import IGARCH
from garchinf.core.families.qgarch import QGARCH
from garchinf.core.families.tgarch import TGARCH

FAMILIES: dict[str, Family] = {
    family.name: family for family in (GARCH, IGARCH, GJR, TGARCH, EGARCH, APARCH, AGARCH, QGARCH)
}
