import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from support.draws import DISTRIBUTIONS
from support.process import run

import cmc

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def render_and_close():
    yield
    for number in pyplot.get_fignums():
        figure = pyplot.figure(number)
        figure.canvas.draw()
        if figure.get_layout_engine():  # so cmc made it, and nothing may stick out
            drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
            assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.01
    pyplot.close("all")


def test_an_estimate():
    estimate, ax = cmc.integrate(np.exp, (0, 1), rng=1), pyplot.subplots()[1]
    assert estimate.plot(ax) is ax
    assert np.array_equal(ax.lines[0].get_xydata().T, estimate.history[:2])
    band = ax.collections[0].get_paths()[0].vertices
    assert sorted(set(band[band[:, 0] == estimate.n, 1])) == pytest.approx(estimate.interval())
    wave = cmc.integrate(lambda x: np.exp(1j * x), (0, 1), rng=1).plot()
    assert wave.get_legend_handles_labels()[1] == ["real", "imaginary"]


def test_samples():
    samples = cmc.simulate(
        lambda rng: {"$die": rng.integers(1, 7), "coin": rng.integers(2)}, 900, keep=True, rng=1
    ).samples
    ax = samples.plot()
    heights, edges, _ = ax.patches[0].get_data()
    assert np.array_equal(edges, np.arange(8) - 0.5)
    assert np.allclose(heights, samples["$die"].histogram(edges).value)
    assert ax.get_legend_handles_labels()[1] == [r"\$die", "coin"]
    logs = cmc.integrate(lambda x: -5000 - x * x, (-4, 4), log=True, keep=True, rng=1).samples
    assert logs.plot(bins=[-np.inf, -1, 1, 2], of=np.negative).patches[0].get_data()[0][0] == 0.5


def test_chains():
    chains = cmc.metropolis(lambda x, y: -x * x - y * y, [0, 0], 3000, rng=1)
    axes = chains.plot(names=["a", "$b_"])
    assert axes.shape == (2, 3)
    assert np.array_equal(axes[1, 0].lines[3].get_ydata(), chains.draws[3, ::2, 1])
    assert axes[0, 2].lines[0].get_ydata()[0] == 1
    assert chains.plot(axes) is axes
    corner = chains.corner(names=["a", "b"])
    assert [corner[1, 0].get_xlabel(), corner[1, 0].get_ylabel()] == ["a", "b"]
    assert corner[0, 0].patches[0].get_data()[0].sum() > 0.99 * chains.draws[..., 0].size
    assert not corner[0, 1].get_visible()
    with pytest.raises(ValueError, match=r"shape \(2, 3\)"):
        chains.plot(axes[0])


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_every_distribution(name):
    law = DISTRIBUTIONS[name]()
    ax = law.plot(n=2000, rng=1)
    assert "draws" in ax.get_legend_handles_labels()[1]
    if law.dim == 1 and name != "InverseTransform":
        x, y = ax.lines[0].get_data()
        assert np.array_equal(y, law.pdf(x))


def test_a_comparison_and_its_html():
    table = cmc.compare(
        lambda x: x, (0, 1), {"<b>&$": cmc.Stratified(4), "exact": cmc.Antithetic()}, rng=1
    )
    widths = [bar.get_width() + 1 for bar in table.plot().patches]
    assert widths[1] == pytest.approx(table[1].variance_reduction)
    assert "<td>&lt;b&gt;&amp;$</td>" in table._repr_html_()


def test_html_escapes_warnings():
    estimate = cmc.integrate(np.exp, (0, 1), rng=1)
    chains = cmc.metropolis(lambda x: -x * x, 0.0, 3000, rng=1)
    for result, expected in (estimate, str(estimate)), (chains, f"{chains.rhat[0]:.3f}"):
        result.warnings.append("<script>")
        assert f"<td>{expected}</td>" in result._repr_html_()
        assert "&lt;script&gt;" in result._repr_html_()


def test_quasi_random_points_need_no_scipy():
    call = "print(round(cmc.integrate(abs, (0, 1), method='sobol', rng=1).value, 5))"
    assert run(f"import sys; sys.modules['scipy'] = None; import cmc; {call}").strip() == "0.5"


@pytest.mark.parametrize(
    ("module", "call", "extra"),
    [
        ("matplotlib", "cmc.Normal().plot()", "plot"),
        ("tqdm", "cmc.integrate(abs, (0, 1), progress=True)", "progress"),
        ("numba", "cmc.integrate(abs, (0, 1), jit=True)", "numba"),
    ],
)
@pytest.mark.long
def test_a_missing_extra_is_named(module, call, extra):
    with pytest.raises(AssertionError, match=rf"ImportError: .*cmc-montecarlo\[{extra}\]"):
        run(f"import sys; sys.modules[{module!r}] = None; import cmc; {call}")
