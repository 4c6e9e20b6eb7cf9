"""The interpreter's own tests of ``random``, run against ``cmc.random``."""

import importlib.util

import pytest
from support.process import run

# These patch or call private parts of the standard library's module.
LEFT_OUT = [
    "test_seed_when_randomness_source_not_found",  # patches random._urandom
    "test_gammavariate_alpha_between_zero_and_one",  # reads random._e
    "test_parse_args",  # calls random._parse_args
]


@pytest.mark.skipif(not importlib.util.find_spec("test.test_random"), reason="it is not installed")
def test_the_interpreters_own_suite():
    output = run(f"""
        import sys, unittest, unittest.mock, cmc.random
        sys.modules["random"] = cmc.random
        from test import test_random
        assert test_random.MersenneTwister_TestBasicOps.gen.__class__ is cmc.random.Random
        suites = unittest.defaultTestLoader.loadTestsFromModule(test_random)
        tests = [t for suite in suites for t in suite if t.id().split(".")[-1] not in {LEFT_OUT}]
        sys.exit(not unittest.TextTestRunner().run(unittest.TestSuite(tests)).wasSuccessful())
    """)
    assert int(output.split("Ran ")[-1].split()[0]) > 80
