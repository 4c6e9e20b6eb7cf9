"""Sharing a generator between threads, forking, and Ctrl-C."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.process import interrupt, run

import cmc


@pytest.fixture
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.usefixtures("frequent_switches")
@pytest.mark.parametrize("engine", [cmc.ParallelXoshiro, cmc.Xoshiro256PlusPlus, np.random.PCG64])
@pytest.mark.parametrize("options", [{}, {"method": "box-muller"}])
def test_no_value_is_repeated_or_lost(engine, options):
    shared, alone = cmc.Generator(engine(1)), cmc.Generator(engine(1))
    with ThreadPoolExecutor(8) as pool:
        parts = pool.map(lambda n: shared.standard_normal(n, **options), [1, 7, 999, 20_001] * 60)
        x = np.sort(np.concatenate(list(parts)))
    assert np.array_equal(x, np.sort(alone.standard_normal(len(x), **options)))


@pytest.mark.usefixtures("frequent_switches")
@pytest.mark.parametrize("engine", [cmc.ParallelXoshiro, cmc.Xoshiro256PlusPlus, cmc.LCG])
def test_concurrent_spawns_and_advances_are_all_counted(engine):
    shared = engine(1)
    with ThreadPoolExecutor(8) as pool:
        children = list(pool.map(lambda _: shared.advance(3).spawn(2), range(400)))
    assert len({child.random_raw() for pair in children for child in pair}) == 800
    assert shared.state == engine(1).advance(1200).state


@pytest.mark.parametrize("engine", [cmc.ParallelXoshiro, np.random.PCG64])
@pytest.mark.long
def test_bulk_calls_release_the_gil(engine):
    rng, out = cmc.Generator(engine(1)), np.full(2 * 10**7, np.nan)
    worker = threading.Thread(target=lambda: rng.standard_normal(out=out))
    worker.start()
    seen_half_done = False
    while worker.is_alive():
        seen_half_done |= not np.isnan(out[0]) and np.isnan(out[-1])
    assert seen_half_done


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("engine", ["cmc.ParallelXoshiro", "np.random.PCG64"])
def test_a_child_forked_while_the_lock_is_held_can_draw(engine):
    output = run(f"""
        import os, signal, threading, warnings, numpy as np, cmc
        warnings.simplefilter("ignore")
        rng = cmc.Generator({engine}(1))
        holder = threading.Thread(target=rng.bit_generator.lock.acquire)
        holder.start()
        holder.join()
        if os.fork() == 0:
            signal.alarm(20)
            print(rng.random(3).shape)
            os._exit(0)
        os.wait()
    """)
    assert output == "(3,)\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_fill_and_leaves_the_generator_usable():
    setup = "rng = cmc.Generator(cmc.LCG(1, a=1, c=1, m=3))"
    assert interrupt(setup, "rng.random(10**9, 'f4')", "print(rng.random() < 1)") == "True\n"
