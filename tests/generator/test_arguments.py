"""`Generator` takes what NumPy's takes, and refuses the rest before it moves."""

import copy
import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes

import cmc

PARAMETERS = {
    "random": (),
    "uniform": (1, 4),
    "standard_normal": (),
    "normal": (1, 2),
    "standard_exponential": (),
    "exponential": (2,),
    "integers": (1, 9),
    "lognormal": (1, 2),
    "standard_gamma": (0.9,),
    "gamma": (2, 3),
    "chisquare": (1,),
    "beta": (0.9, 2),
    "standard_t": (1,),
    "poisson": (127,),
    "binomial": (300, 0.4),
    "geometric": (0.2,),
    "laplace": (1, 2),
    "logistic": (1, 2),
    "gumbel": (1, 2),
    "standard_cauchy": (),
    "weibull": (2,),
    "pareto": (2,),
    "power": (2,),
    "rayleigh": (2,),
    "triangular": (1, 4, 7),
    "wald": (1, 2),
    "vonmises": (1, 2),
    "f": (1, 1),
    "noncentral_chisquare": (1, 2),
    "noncentral_f": (1, 1, 2),
    "negative_binomial": (2, 0.02),
    "logseries": (0.6,),
    "zipf": (2,),
    "hypergeometric": (255, 256, 255),
}
WITH_PARAMETERS = [name for name, values in PARAMETERS.items() if values]


def draw(method, *args, **options):
    return getattr(cmc.default_rng(1), method)(*args, **options)


def assert_refused(error, match, method, /, *args, **options):
    rng = cmc.default_rng(1)
    with pytest.raises(error, match=match):
        getattr(rng, method)(*args, **options)
    assert rng.bit_generator.state == cmc.ParallelXoshiro(1).state


@pytest.mark.parametrize("method", PARAMETERS)
class TestEveryMethod:
    @pytest.mark.parametrize("size", [None, (), 0, 3, np.int8(3), (2, 0), [2, 3], np.array([2, 3])])
    def test_results_have_numpys_type_and_shape(self, method, size):
        ours = draw(method, *PARAMETERS[method], size)
        theirs = getattr(np.random.default_rng(1), method)(*PARAMETERS[method], size)
        assert type(ours) is type(theirs)
        assert np.shape(ours) == np.shape(theirs)
        assert np.asarray(ours).dtype == np.asarray(theirs).dtype

    @pytest.mark.parametrize("order", "CF")
    def test_out_gets_the_same_values(self, method, order):
        expected = draw(method, *PARAMETERS[method], (50, 101))
        out = np.empty_like(expected, order=order)
        assert draw(method, *PARAMETERS[method], out=out) is out
        assert np.array_equal(out, expected)

    def test_nothing_is_written_outside_out(self, method):
        dtype = draw(method, *PARAMETERS[method], 1).dtype
        for count in 1, 15, 16, 17, 2049, 5000:
            padded = np.full(count + 64, -7, dtype)
            draw(method, *PARAMETERS[method], out=padded[31:-33])
            assert (np.r_[padded[:31], padded[-33:]] == -7).all()

    def test_a_wrong_out_or_size_is_refused(self, method):
        args = method, *PARAMETERS[method]
        good = draw(*args, 6)
        assert_refused(ValueError, "shape", *args, size=5, out=good)
        assert_refused(TypeError, "dtype", *args, out=good.astype(np.int16))
        assert_refused(TypeError, "dtype", *args, out=good.astype(good.dtype.newbyteorder()))
        assert_refused(ValueError, "contiguous", *args, out=good[::2])
        assert_refused(ValueError, "read-only", *args, out=np.frombuffer(bytes(48), good.dtype))
        assert_refused(TypeError, "array", *args, out=[0.0])
        assert_refused(ValueError, "size", *args, size=-1)
        assert_refused(TypeError, "size", *args, size=2.5)
        assert_refused(ValueError, "size", *args, size=(2**40, 2**40))
        assert_refused(ValueError, "size", *args, size=2**70)


@pytest.mark.parametrize("method", WITH_PARAMETERS)
class TestParameters:
    @given(shapes=mutually_broadcastable_shapes(num_shapes=3, max_dims=3, max_side=4))
    def test_broadcasting_equals_one_draw_at_a_time(self, method, shapes):
        params = [
            value
            + np.arange(np.prod(shape, dtype=int)).reshape(shape) % 3 * (1 if value >= 1 else 0.1)
            for value, shape in zip(PARAMETERS[method], shapes.input_shapes, strict=False)
        ]
        one_by_one = getattr(cmc.default_rng(1), method)
        expected = [
            one_by_one(*v[1:]) for v in np.broadcast(np.empty(shapes.result_shape), *params)
        ]
        assert draw(method, *params, shapes.result_shape).ravel().tolist() == expected

    @pytest.mark.parametrize(
        "bring",
        [
            list,
            tuple,
            pd.Series,
            lambda a: a.astype(a.dtype.newbyteorder()),
            lambda a: a.astype(object),
            lambda a: np.repeat(a, 2)[::2],
            lambda a: np.frombuffer(a.tobytes(), a.dtype),
            lambda a: np.frombuffer(b"x" + a.tobytes(), a.dtype, offset=1),
        ],
    )
    def test_arrays_as_users_bring_them(self, method, bring):
        params = [np.full(3000, value) for value in PARAMETERS[method]]
        assert np.array_equal(
            draw(method, *map(bring, params)), draw(method, *PARAMETERS[method], 3000)
        )

    def test_bad_parameters_are_refused(self, method):
        *others, last = PARAMETERS[method]
        for bad in np.nan, np.inf, -1, [last, np.nan]:
            assert_refused(ValueError, "must|bounds", method, *others, bad)
        for bad in "2", 1j:
            assert_refused(TypeError, "must", method, *others, bad)
        assert_refused(ValueError, "broadcast", method, *others, [last] * 3, 2)
        assert_refused(ValueError, "broadcast", method, *others, [[last]] * 3, 3)


@given(st.integers(1, 5000))
def test_a_parameter_may_be_the_output(count):
    loc = np.arange(count, dtype=float)
    expected = draw("normal", loc[::-1].copy())
    assert np.array_equal(draw("normal", loc[::-1], out=loc), expected)


def test_errors_name_the_argument_and_its_value():
    assert_refused(ValueError, r"scale\[1, 0\] .* -2", "normal", 0, [[1], [-2]])
    assert_refused(OverflowError, "high - low", "uniform", -1e308, 1e308)
    assert_refused(ValueError, "no float32", "uniform", 1 + 1e-10, 1 + 2e-10, dtype="f4")
    assert_refused(ValueError, "high is out of bounds for int8: 129", "integers", 129, dtype="i1")
    assert_refused(ValueError, "low=3 and high=3", "integers", 3, 3)
    assert_refused(ValueError, "method .* 'polar'", "standard_normal", method="polar")
    assert_refused(TypeError, "dtype .* float16", "random", dtype=np.float16)
    assert_refused(TypeError, "dtype .* float64", "integers", 5, dtype=float)


@pytest.mark.parametrize("dtype", [int, bool, np.bool_, np.uint8, "i4"])
def test_a_scalar_integer_has_numpys_type(dtype):
    assert type(draw("integers", 2, dtype=dtype)) is type(
        np.random.default_rng().integers(2, dtype=dtype)
    )


@pytest.mark.parametrize("engine", [cmc.ParallelXoshiro, cmc.LCG.drand48, np.random.PCG64])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda rng: pickle.loads(pickle.dumps(rng))])
def test_a_copy_keeps_its_class_threads_values_and_children(engine, clone):
    rng = cmc.Generator(engine(1), threads=2)
    rng.standard_normal(3, method="box-muller")
    twin = clone(rng)
    assert (type(twin), twin.threads) == (cmc.Generator, 2)
    assert twin.standard_normal(method="box-muller") == rng.standard_normal(method="box-muller")
    assert twin.spawn(1)[0].random() == rng.spawn(1)[0].random()


def test_default_rng_shares_what_it_is_given():
    ours, theirs = cmc.default_rng(1), np.random.default_rng(1)
    assert cmc.default_rng(ours) is ours
    assert cmc.default_rng(ours, threads=2).bit_generator is ours.bit_generator
    assert cmc.default_rng(theirs).bit_generator is theirs.bit_generator
    assert cmc.default_rng(np.random.SeedSequence(1)).random() == ours.random()
    with pytest.raises(TypeError, match="bit_generator"):
        cmc.Generator(1)
    with pytest.raises(ValueError, match="threads"):
        cmc.default_rng(1, threads=0)


def test_every_method_is_cmcs_own_with_numpys_arguments():
    theirs = np.random.Generator
    for name in (n for n in dir(theirs) if n[0] != "_" and n != "bit_generator"):
        assert getattr(cmc.Generator, name) is not getattr(theirs, name)
        documented = getattr(theirs, name).__doc__.strip().split("\n\n")[0]
        expected = re.findall(r"[(,]\s*(\w+)", documented)
        ours = list(inspect.signature(getattr(cmc.Generator, name)).parameters)[1:]
        assert ours[: len(expected)] == expected, name
