"""Summaries in text, HTML and LaTeX, and several fits side by side."""

import csv
import html.parser
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary as StatsmodelsSummary
from statsmodels.iolib.summary2 import summary_col

import garchinf as gi
from garchinf.tables import Facts, Summary, Table, label, number

MODELS = [gi.GARCH, gi.HeteroskedasticAR, gi.SemiparametricARCH]
NAMES = [
    "<b>bold</b>",
    "<script>alert(1)</script>",
    "R&D 5% #1",
    "a_b^c~d",
    r"\input{x}",
    "US$ per A$",
    "[1] *x|y",
    "*star",
    'say "a, b"',
    "Zürich Šibenik Łódź Việt",
    "Δ€ σ²",
    "日経 😀",
    "two\nlines",
]


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def awkward(g):
    """Printed objects with users' text in their cells, titles and notes."""
    x = pd.DataFrame(np.random.default_rng(1).random((1000, len(NAMES))), g.index, NAMES)
    y = g.rename("<i>y</i> & 100%_\\").where(np.arange(1000) // 30 != 9, 0.0)
    with pytest.warns(gi.DataWarning, match="zeros"):
        fits = [model(y, x).fit() for model in MODELS]
    table = Table([NAMES[:2]] * len(NAMES), NAMES[2:4], NAMES, " ".join(NAMES))
    return [
        *(res.summary() for res in fits),
        fits[0].t_test(np.eye(len(fits[0].params))).summary(),
        fits[0].wald_test(np.eye(len(fits[0].params))[1:9]).summary(),
        fits[1].bootstrap(reps=99, rng=0).summary(),
        Summary([table, Facts([(name, name) for name in NAMES])], NAMES, "\n".join(NAMES)),
    ]


def test_four_significant_digits_at_any_size():
    rng = np.random.default_rng(0)
    edges = [9.99996, 0.00099996, 999_999.6, 1e-3, 1e6, 5e-324, 1.7e308]
    for value in [*edges, *rng.standard_normal(2000) * 10.0 ** rng.integers(-30, 30, 2000)]:
        text = number(value)
        assert float(text) == pytest.approx(value, rel=5e-4, abs=0)
        assert len(text.partition("e")[0].lstrip("-0.").replace(".", "")) >= 4
    assert [number(x) for x in (-0.0, np.nan, -np.inf)] == ["0", "nan", "-inf"]
    assert number(-1234567.891, 3) == "-1234567.891"


def test_labels():
    assert label(pd.Timestamp("2020-01-02", tz="Asia/Tokyo")) == "2020-01-02"
    assert label(pd.Timestamp("2020-01-02 09:30")) == "2020-01-02 09:30:00"
    assert label(("a", pd.Period("2020Q1"))) == "a, 2020Q1"


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_every_format_shows_the_estimates_in_any_unit(model, unit, g):
    res = model(g * unit).fit()
    summary = res.summary(alpha=0.1)
    assert isinstance(summary, StatsmodelsSummary)
    expected = pd.concat([res.params, res.bse, res.tvalues, res.pvalues, res.conf_int(0.1)], axis=1)
    latex = summary.as_latex().translate({ord(sign): None for sign in "$&\\"})
    for words in (
        summary.as_text().split(),
        Page(summary.as_html()).texts,
        latex.split(),
        [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row],
    ):
        for name, row in expected.iterrows():
            place = words.index(name, words.index("coef")) + 1
            shown = [float(word) for word in words[place : place + 6]]
            np.testing.assert_allclose(shown, row, rtol=5e-4, atol=1e-300)


def test_the_summary_states_what_the_estimates_depend_on(g):
    res = gi.GARCH(g, arma=(1, 0), dist="ged", presample="backcast").fit(cov_type="oim")
    rows = res.summary().tables[0].data
    facts = {row[i]: row[i + 1] for row in rows for i in (0, 2)}
    assert facts["Sample:"] == "2015-01-02 to 2018-10-31"
    assert facts["No. Observations:"] == "999"
    assert facts["Model:"] == "AR(1)-GARCH(1, 1)"
    assert (facts["Estimator:"], facts["Presample:"]) == ("QMLE", "backcast")
    assert "GED" in facts["Distribution:"].upper()
    assert facts["Covariance Type:"].startswith("oim")
    assert float(facts["Persistence:"]) == pytest.approx(res.process.persistence, abs=1e-4)
    assert float(facts["BIC:"]) == pytest.approx(res.bic, abs=1e-3)
    assert repr(res) == str(res.summary())
    assert res._repr_html_() == res.summary().as_html()


def test_other_intervals_in_the_summary(g):
    res = gi.GARCH(g).fit()
    boot = res.bootstrap(reps=99, rng=0)
    for source, bounds, note in (
        ("profile", res.conf_int(0.1, "profile"), "profile intervals"),
        (boot, boot.conf_int(0.1), "percentile intervals from 99 replicates"),
    ):
        summary = res.summary(0.1, source)
        shown = np.array([row[-2:] for row in summary.tables[1].data[1:]], dtype=float)
        np.testing.assert_allclose(shown, bounds, rtol=5e-4)
        assert note in summary.notes[0]
    with pytest.raises(ValueError, match="another fit"):
        gi.GARCH(g.iloc[1:]).fit().summary(intervals=boot)


def test_names_stay_text_in_html(awkward):
    for summary in awkward:
        for text in (summary.as_html(), summary.tables[-1].as_html(data_aligns="l")):
            assert Page(text).tags <= {"table", "caption", "tr", "th", "td", "p", "br"}
    texts = Page(awkward[0].as_html()).texts
    assert set(NAMES[:-1]) <= set(texts)
    assert any("<i>y</i>" in text and "zeros" in text for text in texts)


def test_text_columns_line_up():
    table = Table([[1.0], [-22.5], [None]], ["coef"], ["日経", "e\u0301\x1b", "a\nb"])
    assert str(table).splitlines()[3:6] == ["日経   1.000", "e\u0301     -22.50", "a b"]


def test_added_text_leaves_the_notes():
    summary = Summary([Table([[1]])], ["a note"])
    summary.add_extra_txt(["Source: <ECB>"])
    assert summary.extra_txt == "Source: <ECB>\nNotes:\n[1] a note"
    assert "&lt;ECB&gt;" in summary.as_html()


def test_names_stay_text_in_latex(awkward):
    latex = awkward[0].as_latex()
    for escaped in (r"R\&D 5\% \#1", r"\textbackslash{}input\{x\}", r"US\$ per A\$", "Zürich"):
        assert escaped in latex


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
@pytest.mark.parametrize("preamble", ["", r"\usepackage[T1]{fontenc}"])
def test_the_latex_compiles(awkward, preamble, tmp_path):
    alphabet = " ".join(map(chr, [*range(0x400), *range(0x1E00, 0x2300)]))
    parts = [summary.as_latex() for summary in [*awkward, Summary(text=alphabet)]]
    parts.append(awkward[0].tables[1].as_latex_tabular(data_aligns="r"))
    head = rf"\documentclass{{article}}\usepackage{{booktabs}}{preamble}\begin{{document}}"
    (tmp_path / "t.tex").write_text("\n".join([head, *parts, r"\end{document}"]), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-1500:]


@pytest.fixture
def fits(g):
    y = g / 100
    return [
        gi.GARCH(y).fit(),
        gi.GARCH(y, family="gjr", dist="ged").fit(),
        gi.HeteroskedasticAR(y).fit(),
        gi.SemiparametricARCH(y).fit(),
    ]


def test_summary_col(fits):
    info = {"N": lambda res: str(res.nobs), "BIC": lambda res: f"{res.bic:.2f}"}
    table = summary_col(fits, "%#.4g", list("abcd"), info_dict=info).tables[0]
    for res, (_, column) in zip(fits, table.items(), strict=True):
        for name in res.params.index:
            row = table.index.tolist().index(name)
            assert float(column.iloc[row]) == pytest.approx(res.params[name], rel=5e-4)
            assert float(column.iloc[row + 1].strip("()")) == pytest.approx(res.bse[name], rel=5e-4)
        assert (column["N"], column["BIC"]) == (str(res.nobs), f"{res.bic:.2f}")
    assert table.loc["gamma.L1", "a"] == ""


def test_maketables(fits):
    maketables = pytest.importorskip("maketables")
    table = maketables.ETable(fits, coef_fmt="b:.3e \n (se:.3e)", model_stats=["N", "ll", "bic"])
    text = table.df.to_csv()
    for res in fits:
        for value in (*res.params, *res.bse):
            assert f"{value:.3e}" in text
        assert f"{res.bic:,.2f}" in text
    assert "omega" in table.make(type="tex")
