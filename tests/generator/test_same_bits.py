"""One seed, one answer: whatever the instruction set, the threads or the split into calls."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import model
from support.draws import DRAWS, ROW_DRAWS, digest, every_sample
from support.process import run

import cmc

DIGESTS = """
    import json, numpy as np, cmc
    from support.draws import every_sample, digest
    from cmc._native import vmath

    samples = every_sample(lambda: cmc.default_rng(1), 200_003)
    found = {name: digest(values) for name, values in samples.items()}
    x = cmc.default_rng(1).integers(0, 2**64, 100_000, np.uint64).view(float)
    x = np.append(x[np.isfinite(x)], np.linspace(-750, 750, 100_001))
    found["math"] = digest([vmath.log(abs(x)), vmath.exp(x), vmath.sinpi(x % 9)])
    estimate = cmc.integrate(lambda x: x * x, (0, 3), 100_001, rng=1)
    found["integral"] = [estimate.value, estimate.stderr]
    print(json.dumps([cmc.active_isa(), found]))
"""


@pytest.mark.long
def test_every_instruction_set():
    results = dict(json.loads(run(DIGESTS, CMC_ISA=isa)) for isa in ("avx512", "avx2", "portable"))
    assert {"portable", cmc.active_isa()} <= set(results)
    for found in results.values():
        assert found == results["portable"]


def test_an_unknown_instruction_set_is_refused():
    with pytest.raises(AssertionError, match=r"CMC_ISA must be .* not 'sse9'"):
        run("import cmc", CMC_ISA="sse9")


@pytest.mark.long
def test_threads():
    def digests(threads):
        def rng():
            return cmc.Generator(cmc.ParallelXoshiro(1).advance(3), threads=threads)

        return {name: digest(values) for name, values in every_sample(rng, 800_001).items()}

    assert digests(1) == digests(3)


@pytest.mark.parametrize("draw", [*DRAWS.values(), *ROW_DRAWS.values()], ids=[*DRAWS, *ROW_DRAWS])
class TestEveryDraw:
    @pytest.mark.parametrize("engine", [cmc.ParallelXoshiro, cmc.Xoshiro256StarStar])
    @settings(max_examples=10)
    @given(
        sizes=st.lists(
            st.none() | st.integers(0, 40) | st.integers(0, 9000), min_size=2, max_size=6
        )
    )
    def test_any_split_into_calls(self, draw, engine, sizes):
        split, whole = cmc.Generator(engine(1)), cmc.Generator(engine(1))
        parts = np.concatenate(
            [[draw(split, None)] if size is None else draw(split, size) for size in sizes]
        )
        assert np.array_equal(parts, draw(whole, len(parts)))
        assert split.bit_generator.state == whole.bit_generator.state

    def test_a_split_across_the_carry_of_the_position(self, draw):
        split, whole = (cmc.Generator(cmc.ParallelXoshiro(1).advance(2**64 - 99)) for _ in "ab")
        assert np.array_equal([draw(split, 1)[0] for _ in range(600)], draw(whole, 600))


@pytest.mark.parametrize(
    "first", ["random float32", "standard_normal float32", "standard_normal box-muller"]
)
@pytest.mark.parametrize(
    "second", ["random", "random float32", "standard_normal float32", "standard_normal box-muller"]
)
def test_another_sampler_skips_the_spare_of_a_pair(first, second):
    odd, even = cmc.default_rng(1), cmc.default_rng(1)
    DRAWS[first](odd, 3)
    DRAWS[first](even, 4)
    assert np.array_equal(DRAWS[second](odd, 6), DRAWS[second](even, 6)) == (first != second)


def test_integers_and_their_retries_match_the_model():
    rng, n = cmc.default_rng(1), 2**63 + 12345
    key = rng.bit_generator.state["state"]["key"]
    expected = []
    for position, word in enumerate(model.words(key, 0, 300)):
        attempt = 0
        while word * n % 2**64 < 2**64 % n:
            attempt += 1
            word = model.side_words(key, position, attempt)[0]
        expected.append(word * n >> 64)
    assert rng.integers(0, n, 300, np.uint64).tolist() == expected
