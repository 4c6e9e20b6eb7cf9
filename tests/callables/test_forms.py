"""Every form of a user's function gives the same answer."""

import ctypes
import functools
import math

import numba
import numpy as np
import pytest
from scipy import LowLevelCallable
from support.fit import assert_near, constant

import cmc

BOX = [(0, 1), (1, 3)]
DOUBLES = ctypes.POINTER(ctypes.c_double)
SCALE = 1.0


def integrate(f, bounds=BOX, n=3000, **options):
    return cmc.integrate(f, bounds, n, rng=1, **options)


def packed(x):
    return math.sin(x[0]) * x[1]


def separate(x, y):
    return math.sin(x) * y


def unpacking(point):
    x, y = point
    return separate(x, y)


def in_place(x):
    x[0] = np.sin(x[0])
    return x[0] * x[1]


def wrapper(*args, **options):
    return packed(*args, **options)


def cfunc():
    return numba.cfunc("float64(intc, CPointer(float64))")(lambda n, x: math.sin(x[0]) * x[1])


FORMS = {
    "NumPy, separate": lambda: integrate(lambda x, y: np.sin(x) * y),
    "NumPy, declared": lambda: integrate(lambda x: np.sin(x[0]) * x[1], vectorized=True),
    "batches only": lambda: integrate(lambda x: np.sin(x[0, :]) * x[1, :]),
    "batches, by broadcasting": lambda: integrate(
        lambda x: np.prod(np.where([[True], [False]], np.sin(x), x), axis=0)
    ),
    "in place": lambda: integrate(in_place),
    "math": lambda: integrate(packed),
    "math, declared": lambda: integrate(packed, vectorized=False),
    "math, separate": lambda: integrate(separate),
    "math, unpacking": lambda: integrate(unpacking),
    "math, arrays inside": lambda: integrate(lambda x: math.sin(x[0]) * np.sum(x[1:] * 1)),
    "star args": lambda: integrate(lambda *x: math.sin(x[0]) * x[1]),
    "bare wrapper": lambda: integrate(wrapper),
    "partial": lambda: integrate(functools.partial(lambda k, x: k * packed(x), 1)),
    "np.vectorize": lambda: integrate(np.vectorize(separate)),
    "args": lambda: integrate(lambda x, y, k: k * np.sin(x) * y, args=(1,)),
    "one bare arg": lambda: integrate(lambda x, k: k * packed(x), args=1),
    "jit": lambda: integrate(packed, jit=True),
    "jit, helper": lambda: integrate(unpacking, jit=True),
    "jit, args": lambda: integrate(
        lambda x, y, k: k[0] * math.sin(x) * y, args=(np.ones(1),), jit=True
    ),
    "njit": lambda: integrate(numba.njit(packed)),
    "njit, batches only": lambda: integrate(numba.njit(lambda x: np.sin(x[0, :]) * x[1, :])),
    "cfunc": lambda: integrate(cfunc()),
    "LowLevelCallable": lambda: integrate(LowLevelCallable(cfunc().ctypes)),
    "ctypes, args": lambda: integrate(
        ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLES)(lambda n, x: packed(x) * x[n - 1]),
        args=(1,),
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.long
def test_every_form_sees_the_same_points(form):
    expected, found = integrate(lambda x: np.sin(x[0]) * x[1]), FORMS[form]()
    assert_near(expected, 4 * (1 - math.cos(1)))
    assert (found.value, found.stderr) == pytest.approx(
        (expected.value, expected.stderr), rel=1e-12
    )


@pytest.mark.parametrize(
    "f", [np.sin, math.sin, numba.cfunc("float64(float64)")(lambda x: math.sin(x))]
)
@pytest.mark.parametrize("bounds", [(0, 2), [(0, 2)]])
def test_one_dimension(f, bounds):
    assert integrate(f, bounds).value == pytest.approx(
        integrate(lambda x: np.sin(x[0]), [(0, 2)]).value
    )


@constant
def test_user_data_reaches_a_low_level_callable():
    signature = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_void_p)
    height = ctypes.c_double(7)
    f = signature(lambda x, data: ctypes.cast(data, DOUBLES)[0])
    assert (
        integrate(LowLevelCallable(f, ctypes.c_void_p(ctypes.addressof(height))), (0, 1)).value == 7
    )


@pytest.mark.filterwarnings("ignore:f was zero")
@constant
def test_a_numpy_function_is_called_on_batches():
    for f in np.sin, lambda x: x > 2, np.ones_like:
        sizes = []
        integrate(lambda x, f=f, sizes=sizes: sizes.append(np.size(x)) or f(x), (0, 1), 10**5)
        assert len(sizes) < 1000 < max(sizes)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x[0] * np.sum(x**2),
        lambda x: x[0] - x.mean(),
        lambda x: 1e9 + x[0] / np.linalg.norm(x),
        lambda x: x[0] * x.size,
        lambda x: np.sum(x**2),
        lambda x: x[0] * (np.sum(x**2) < 1.01),  # zero at every probe, both ways
    ],
)
@pytest.mark.filterwarnings("ignore:a few points")
@pytest.mark.long
def test_a_function_that_mixes_points_is_never_vectorised(f):
    found = integrate(f, n=30_000)
    assert found.value == integrate(f, n=30_000, vectorized=False).value != 0


def test_numpy_scalars_are_kept_where_python_floats_would_differ():
    assert_near(integrate(lambda x: 1.0 * ~(x[0] > 0.25), vectorized=False), 0.5)


@constant
def test_a_function_may_keep_its_argument():
    seen = []
    integrate(lambda x: seen.append(x) or 1.0, n=500, vectorized=False)
    assert len({tuple(x) for x in seen[-500:]}) == 500


@pytest.mark.parametrize("options", [{}, {"vectorized": False}, {"jit": True}])
@pytest.mark.long
@constant
def test_vector_matrix_and_complex_values(options):
    assert_near(integrate(lambda x: (x, 1, x * x), (0, 1), **options), [1 / 2, 1, 1 / 3])
    assert_near(integrate(lambda x: x * x, **options), [2 / 3, 26 / 3])
    assert_near(integrate(lambda x: np.exp(1j * x), (0, np.pi), **options), 2j)
    matrix = integrate(lambda x: x * np.array([[1 + 0j, 2 + 0j], [3j, 4 + 0j]]), (0, 2), **options)
    assert_near(matrix, [[2, 4], [6j, 8]])


@pytest.mark.long
@constant
def test_jit_sees_a_changed_global(monkeypatch):
    def f(x):
        return SCALE + 0 * x

    assert integrate(f, (0, 1), jit=True).value == 1
    monkeypatch.setitem(globals(), "SCALE", 5.0)
    assert integrate(f, (0, 1), jit=True).value == 5


@pytest.mark.parametrize(
    ("f", "options", "error", "match"),
    [
        (3, {}, TypeError, "f must be a function"),
        (lambda x: None, {}, TypeError, "must return a number"),
        (lambda x: "1", {}, TypeError, "must return a number"),
        (lambda x: x[2], {}, IndexError, "out of bounds"),
        (lambda x: x[2], {"jit": True}, IndexError, "out of bounds"),
        (lambda x: x[2] if x[0] > 0.99 else 0.0, {"jit": True}, IndexError, "out of bounds"),
        (lambda x, y, z: x, {}, TypeError, "missing 1 required"),
        (lambda x: [1] * (1 + (x[0] > 0.5)), {"vectorized": False}, ValueError, "one shape"),
        (lambda x: 1j if x[0] > 0.99 else 0, {}, TypeError, "complex"),
        (lambda x: x[0, :] - x[0, :].mean(), {}, ValueError, "depends on the other points"),
        (lambda x: np.sum(x), {"vectorized": True}, ValueError, "one value for each point"),
        (lambda x: len(repr(object())), {"jit": True}, TypeError, "leave out jit=True"),
        (ctypes.CFUNCTYPE(ctypes.c_float, ctypes.c_float)(abs), {}, TypeError, "signatures"),
        (ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs), {}, TypeError, "2 coordinates"),
    ],
)
def test_functions_that_cannot_work(f, options, error, match):
    with pytest.raises(error, match=match):
        integrate(f, **options)
